"""CRC-32C (Castagnoli). `zlib.crc32` uses another polynomial."""

# The polynomial is 0x1EDC6F41, with its bits reversed.
_TABLE = list(range(256))
for _ in range(8):
    _TABLE = [crc >> 1 ^ 0x82F63B78 * (crc & 1) for crc in _TABLE]


def crc32c(data: bytes, previous: int = 0) -> int:
    """`previous` is the checksum of the bytes before `data`."""
    crc = previous ^ 0xFFFFFFFF
    for byte in data:
        crc = _TABLE[(crc ^ byte) & 255] ^ crc >> 8
    return crc ^ 0xFFFFFFFF
