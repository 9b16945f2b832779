/* PGP's ASCII armor: lines of base 64 between two markers, closed by a CRC-24. */
#ifndef PGP_ARMOR_H
#define PGP_ARMOR_H

#include <stdint.h>
#include <stdio.h>

#define CRC24_START 0xb704ce

uint32_t crc24(uint32_t crc, const unsigned char *data, size_t size);

/* Each reads its input from the start. */
void armor(FILE *binary, FILE *text);
void dearmor(FILE *text, FILE *binary);

#endif
