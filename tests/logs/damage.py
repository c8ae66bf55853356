"""Seeded damage to a file."""

import random

WORDS = [
    *(b'"', b"\0", b"\n", b"\r", b",", b";", b"\xff\xfe", b"-", b".", b":", b"{"),
    *(b"nan", b"inf", b"1e999", b"-1e19", b"9" * 50, b"unavailable", b"0", b"65535"),
    *(b"9999-12-31 23:59:59", b"0001-01-01T00:00:00+23:00", b"31/02/2026 25:61"),
    *(b"pack", b"cell_99999999999", b"max cell", b"\xd9\xa3", b"\xc2\xb2", b"sep=\n"),
]


def damaged(content, seed):
    draw, content = random.Random(seed), bytearray(content)
    for _ in range(draw.choice([1, 3, 20])):
        # The header is small, and decides most.
        at = draw.randrange(min(draw.choice([300, 10**9]), len(content)) + 1)
        length = draw.choice([0, 1, 5, 20, 2000])
        start = draw.randrange(len(content) + 1)
        content[at : at + length] = draw.choice(
            [
                b"",
                draw.randbytes(4),
                content[start : start + 99],
                *[draw.choice(WORDS)] * 4,
            ]
        )
    return bytes(content[: draw.choice([None, None, draw.randrange(len(content) + 1)])])
