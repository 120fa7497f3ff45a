"""Sizes past which pointproc refuses at once, rather than exhaust memory or patience."""

FILE_BYTES = 256 * 2**20
UNPACKED_WORKBOOK_BYTES = 512 * 2**20
ROWS = 5_000_000
COLUMNS = 20_000
CELLS = 40_000_000
COMPONENTS = 10**9
FAILURES_AHEAD = 1_000
SIMULATED_EVENTS = 5_000_000
STORED_VALUES = 300_000_000
