/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
/* What MTSS knows of an ARM processor, and of its slow path. C and assembly both include this. */
#ifndef MTSS_ARCH_ARM_PROCESSOR_H
#define MTSS_ARCH_ARM_PROCESSOR_H

#define MTSS_ADDRESS_BYTES 4

/* The slow path pushes r0, r1, fp and lr. */
#define MTSS_RED_ZONE (4 * MTSS_ADDRESS_BYTES)

/*
 * An M-profile processor pushes eight registers, at any instruction. It aligns them to 8 bytes,
 * as the bottom of a segment is, so the padding needs no room.
 */
#if defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
#define MTSS_EXCEPTION_FRAME (8 * MTSS_ADDRESS_BYTES)
#else
#define MTSS_EXCEPTION_FRAME 0
#endif

/*
 * MTSS_RESUME_OFFSET: from a check's need word to where its function goes on.
 * MTSS_CODE_BIT: set in return addresses and function pointers, but not in pc.
 */
#ifdef __thumb2__
#define MTSS_RESUME_OFFSET 12
#define MTSS_CODE_BIT      1
#else
#define MTSS_RESUME_OFFSET 16
#define MTSS_CODE_BIT      0
#endif

/*
 * What the slow path asks of the port, in r0. It has pushed r0, r1, fp and lr; where sp moves,
 * those four move with it.
 */
#define MTSS_BORROW  1 /* for the check whose need is at lr */
#define MTSS_ALLOCA  2 /* lower sp by ip bytes */
#define MTSS_RELEASE 3 /* raise sp to ip, leaving segments behind */

/* Offsets in struct mtss_current, and its size. */
#define MTSS_CURRENT_SEGMENT MTSS_ADDRESS_BYTES
#define MTSS_CURRENT_SIZE    (3 * MTSS_ADDRESS_BYTES)

#include "../../core/layout.h"

#ifndef __ASSEMBLER__

/* The slow path's variable, __mtss_current. The port exchanges it when it switches threads. */
struct mtss_current {
    unsigned int overflows; /* that the port has yet to count */
    union {
        __UINTPTR_TYPE__ segment;
        __UINTPTR_TYPE__ run; /* its first name */
    };
    __UINTPTR_TYPE__ thread; /* the thread library's descriptor of the thread */
};

#endif
#endif
