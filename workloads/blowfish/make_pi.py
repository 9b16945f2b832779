"""Prints pi.inc: the first hexadecimal places of pi, from which Blowfish makes its tables."""

import sys

WORDS = 18 + 4 * 256
WORDS_PER_LINE = 8
GUARD_BITS = 64


def arctan_of_inverse(x: int, one: int) -> int:
    """Return arctan(1/x) in fixed point, by its Taylor series."""
    total, power, divisor = 0, one // x, 1
    while power:
        total += power // divisor if divisor % 4 == 1 else -(power // divisor)
        power //= x * x
        divisor += 2
    return total


def main() -> None:
    """Print the words of pi's fraction, by Machin's formula."""
    one = 1 << (32 * WORDS + GUARD_BITS)
    pi = 16 * arctan_of_inverse(5, one) - 4 * arctan_of_inverse(239, one)
    digits = f"{(pi % one) >> GUARD_BITS:x}"
    words = [f"0x{digits[at : at + 8]}," for at in range(0, len(digits), 8)]
    sys.stdout.write("/* Made by: python3 make_pi.py > pi.inc */\n")
    for at in range(0, WORDS, WORDS_PER_LINE):
        sys.stdout.write(" ".join(words[at : at + WORDS_PER_LINE]) + "\n")


if __name__ == "__main__":
    main()
