"""The largest inputs that are accepted. Anything larger is refused before work begins."""

MAX_ARMS = 100_000
MAX_NODES = 100_000
MAX_MATRIX_ARMS = 5_000
MAX_FILE_BYTES = 64 * 2**20
MAX_MATRIX_FILE_BYTES = 700 * 2**20  # the largest matrix, as text with every digit
