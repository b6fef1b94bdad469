"""Mathematics and strategies that several claims share."""
