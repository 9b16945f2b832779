/* SPDX-License-Identifier: MIT */
/*
 * Linked stacks.  See testbed/bench/rivals/capriccio.py.
 *
 * A chunk has 2^order bytes from the heap, and is named by the header at its top.  An unlinked
 * chunk waits on the free list of its order, and never goes back to the heap.
 *
 * While sp and the limit belong to different chunks the limit is CLOSED, so that a signal handler
 * which runs then links chunks of its own.
 */
#include "rivals.h"

/* The state.  The word at 4 * order is a free list. */
#define LIMIT		0
#define CHUNK		4
#define TOTAL		8

/*
 * A header.  It starts with the state's first two words as they were before the link, but PREVIOUS
 * is the next on the free list while the chunk is there.
 */
#define PREVIOUS	4
#define RESUME_SP	8
#define LIST		12
#define OWN_LIMIT	16
#define BOTTOM		20
#define HEADER		24

#define CLOSED		0x40000000
#define LEAST_ORDER	12
#define PAGE		4096
#define READ_WRITE	3
#define PRIVATE_ANONYMOUS 0x22

	.bss
	.balign	8
	.global	__rival_state
__rival_state:
	.space	4 * 32
	.space	64
first_stack:

/* Unlinks the current chunk.  r0 is the state; changes r1 to r3. */
.macro	release
	ldr	r3, [r0, #CHUNK]
	ldmia	r3, {r1, r2}
	stmia	r0, {r1, r2}
	ldr	r1, [r3, #LIST]
	ldr	r2, [r1]
	str	r2, [r3, #PREVIOUS]
	str	r3, [r1]
.endm

function __rival_start
	cmp	r1, #0
	moveq	r1, sp
	ldr	sp, =first_stack
	b	__rival_first_chunk
end __rival_start

/*
 * Moves sp to another chunk.  Two words follow the call: the chunk's order, and how many bytes to
 * copy from sp.  Changes only the flags.
 */
function __rival_link
	push	{r0-r5}
	ldmia	lr!, {r0, r1}
.Ltake:
	ldr	r2, =__rival_state
	add	r5, r2, r0, lsl #2
	ldr	r3, [r5]
	cmp	r3, #0
	beq	.Lgrow
	ldr	r4, [r3, #PREVIOUS]
	str	r4, [r5]
.Ltaken:
	ldmia	r2, {r0, r4}
	add	r5, sp, #24
	stmia	r3, {r0, r4, r5}
	sub	r4, r3, r1
1:	subs	r1, r1, #4
	ldrhs	r0, [r5, r1]
	strhs	r0, [r4, r1]
	bhi	1b
	mov	r0, #CLOSED
	str	r0, [r2, #LIMIT]
	mov	sp, r4
	ldr	r0, [r3, #OWN_LIMIT]
	stmia	r2, {r0, r3}
	ldmdb	r5, {r0-r5}
	bx	lr

.Lgrow:
	push	{r1, r2, r5, r7}
	mov	r1, #1
	mov	r1, r1, lsl r0
	ldr	r3, [r2, #TOTAL]
	add	r3, r3, r1
	str	r3, [r2, #TOTAL]
	cmp	r3, #MTSS_MAX_STACK
	bhi	__rival_stop
	mov	r0, #0
	mov	r2, #READ_WRITE
	mov	r3, #PRIVATE_ANONYMOUS
	mvn	r4, #0
	mov	r5, #0
	mov	r7, #__NR_mmap2
	svc	0
	cmn	r0, #PAGE
	bhi	__rival_stop
	add	r3, r0, r1
	sub	r3, r3, #HEADER
	count	pages
1:	subs	r1, r1, #PAGE
	bne	1b
	pop	{r1, r2, r5, r7}
	str	r5, [r3, #LIST]
	str	r0, [r3, #BOTTOM]
	ldr	r4, =__rival_reserve
	ldr	r4, [r4]
	add	r0, r0, r4
	str	r0, [r3, #OWN_LIMIT]
	b	.Ltaken
end __rival_link

/* Moves sp back to where the last link found it.  Changes only ip. */
function __rival_unlink
	ldr	ip, =__rival_state
	ldr	ip, [ip, #CHUNK]
	ldr	ip, [ip, #RESUME_SP]
	stmdb	ip!, {r0-r3}
	ldr	r0, =__rival_state
	mov	r1, #CLOSED
	str	r1, [r0, #LIMIT]
	mov	sp, ip
	release
	pop	{r0-r3}
	bx	lr
end __rival_unlink

/*
 * Makes room for an array of r0 bytes and r1 bytes of calls below it.  If that takes a chunk, r2
 * bytes are copied to it from sp.  Changes r0 to r3 and the flags.
 */
function __rival_allocate
	cmp	r0, #MTSS_MAX_STACK
	bhi	__rival_stop
	add	r0, r0, r1
	ldr	r3, =__rival_state
	ldr	r3, [r3, #LIMIT]
	add	r3, r3, r0
	cmp	sp, r3
	bxge	lr
	push	{r0-r5}
	ldr	r3, =__rival_reserve
	ldr	r3, [r3]
	add	r3, r3, r0
	add	r3, r3, r2
	add	r3, r3, #HEADER
	mov	r0, #LEAST_ORDER - 1
1:	add	r0, r0, #1
	movs	r1, r3, lsr r0
	bne	1b
	mov	r1, r2
	b	.Ltake
end __rival_allocate

/*
 * Unlinks the chunks that sp has left, by a longjmp or at an array's end, and stops the task if sp
 * is in none.  Changes no register.
 */
function __rival_settle
	push	{r0-r4}
	mrs	r4, cpsr
	ldr	r0, =__rival_state
1:	ldr	r3, [r0, #CHUNK]
	ldr	r1, [r3, #BOTTOM]
	cmp	sp, r1
	cmphs	r3, sp
	bhs	2f
	ldr	r1, [r3, #PREVIOUS]
	cmp	r1, #0
	beq	__rival_stop
	release
	b	1b
2:	msr	cpsr_f, r4
	pop	{r0-r4}
	bx	lr
end __rival_settle
