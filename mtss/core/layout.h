/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
/*
 * How a stack is laid out. C and assembly both include this.
 *
 * A task's frames lie in a chain of segments. The first is in its own stack; the others are pages
 * that it has borrowed, from the end that the lender reaches last.
 *
 *                  the task's own stack                a borrowed segment
 *         top --> +--------------------+              +--------------------+
 *                 | header             |<--- prev ----| header             |
 *                 +--------------------+---- next --->+--------------------+
 *                 | frames             |              | copied arguments   |
 *                 |                    |              | frames             |
 *                 | saved registers    |<- resume_sp -|                    |<-- sp
 *                 :                    :              :                    :
 *       limit --> + - - - - - - - - - -+              + - - - - - - - - - -+ <-- limit
 *                 | guard              |              | guard              |
 *                 | red zone           | \  reserve   | red zone           |
 *                 | exception frame    | /            | exception frame    |
 *      bottom --> +--------------------+              +--------------------+ <-- bottom
 *                 | pages lent to      |
 *                 | other tasks        |
 *        base --> +--------------------+
 *
 * guard     The bytes below sp that a bare comparison of sp with the limit promises to a function.
 *           Each program has its own, 128 by default.
 * red zone  What the slow path pushes when a check fails, below whatever was promised.
 * exception frame
 *           What the processor pushes below sp at an interrupt, if it uses the task's stack.
 *
 * The processor's header defines MTSS_ADDRESS_BYTES, MTSS_RED_ZONE and MTSS_EXCEPTION_FRAME. All
 * else follows from those.
 */
#ifndef MTSS_CORE_LAYOUT_H
#define MTSS_CORE_LAYOUT_H

/* Offsets in struct mtss_segment, and its size. */
#define MTSS_SEGMENT_PREV      (0 * MTSS_ADDRESS_BYTES)
#define MTSS_SEGMENT_RESUME_SP (1 * MTSS_ADDRESS_BYTES)
#define MTSS_SEGMENT_NEXT      (2 * MTSS_ADDRESS_BYTES)
#define MTSS_SEGMENT_LIMIT     (3 * MTSS_ADDRESS_BYTES)
#define MTSS_HEADER_BYTES      (4 * MTSS_ADDRESS_BYTES)

/* What every segment keeps free below its frames. */
#define MTSS_RESERVE (MTSS_RED_ZONE + MTSS_EXCEPTION_FRAME)

/* What a segment takes besides its frames. A stack is this much larger than its stated size. */
#define MTSS_SEGMENT_EXTRA (MTSS_RESERVE + MTSS_HEADER_BYTES)

/* From a segment's bottom to its limit. A lender keeps this much below its stack pointer. */
#define MTSS_MARGIN(guard) ((guard) + MTSS_RESERVE)

/* How far below sp a task's own code may reach after a bare check. */
#define MTSS_REACH(margin) ((margin) - MTSS_EXCEPTION_FRAME)

#define MTSS_MAX_GUARD 4096
#define MTSS_MIN_PAGE  32
#define MTSS_MAX_PAGE  4096
#define MTSS_MAX_STACK (16 << 20)

/* Pages are counted in 16 bits. A stack that would have more gets larger ones. */
#define MTSS_MAX_PAGES 0xffff

#ifndef __ASSEMBLER__

/* The header of a segment. It lies at the segment's top, and frames start just below it. */
struct mtss_segment {
    __UINTPTR_TYPE__ prev;      /* the segment that overflowed into this one, or 0 */
    __UINTPTR_TYPE__ resume_sp; /* the stack pointer in prev */
    __UINTPTR_TYPE__ next;      /* the one after it, live or cached; else one with no room */
    __UINTPTR_TYPE__ limit;
};

#endif
#endif
