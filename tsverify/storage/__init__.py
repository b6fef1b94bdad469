"""What a run leaves on disk: results, checkpoints, and the folder that holds them."""
