/* SPDX-License-Identifier: MIT */
/*
 * The slow path of a stack check.
 *
 * THE INVARIANT.  At every instruction each byte of stack memory has one
 * owner, and a task touches only bytes that it owns.
 *
 * core/layout.h draws a task's chain of segments.  The current one's limit is
 * in sl (r10).  While a function runs in a segment that this file entered, fp
 * points to that segment's header.  "The kernel" is the port.
 *
 * 1. A check that passes proves that its need, and the red zone below that,
 *    lie in the current segment.  "cmp sp, sl" proves it for a need up to the
 *    guard; "sub ip, sp, #(need - guard); cmp ip, sl" for a larger one.
 *    That comparison is signed, since the need may be more than sp itself.
 * 2. No code uses more stack than the last check proved.  The link step shows
 *    this for every path of the final binary, or refuses the link.
 * 3. Only the kernel moves memory between tasks, atomically, and while the
 *    loser is switched out.  It leaves the loser all that any check may have
 *    promised it: a guard and a red zone below the stack pointer of each live
 *    segment, or, from a larger check until its frame is built, the claim that
 *    the link step recorded for that instruction.  So a comparison that was
 *    made with the old limit is still true.
 * 4. The kernel then writes the new limit to r10, or to where a leaf function
 *    has saved r10.  It does so again after sigreturn.
 * 5. A move between segments takes several instructions, but only the last, which
 *    sets sp, commits it.  Before it takes a cached segment, changes a limit or
 *    delivers a signal, the kernel sends a task that is inside a move back to
 *    its start.  So a segment is either live, and never taken, or cached, and
 *    never touched but for its header.
 * 6. The kernel places a signal frame as it would any frame, below the claim.
 * 7. An M-profile processor pushes an exception frame below sp at any
 *    instruction.  The kernel keeps room for one below each red zone, and no
 *    code keeps anything below sp.
 * 8. While the group swaps, a switched-out task owns no addresses: the kernel
 *    keeps its bytes from each stack pointer up, wherever there is room.  Before
 *    the task runs again they are back, and it owns all that 3 would leave it.
 *
 * Returning from a segment makes no system call: the segment stays cached as its
 * predecessor's next, until this task overflows again or another needs it.
 */
#include "assembly.h"
#include "processor.h"

#ifdef __MTSS__

/*
 * Entered from a failed check with r0, r1, fp and lr pushed.  lr points to a
 * word: the need, arguments included, less the guard and the red zone, and
 * less 1 if there are arguments on the stack.  Their size is then the word
 * before the push.  The function goes on MTSS_RESUME_OFFSET past the need.
 *
 * All registers reach the function unchanged, but for fp, lr, sl and the
 * flags.  All come back from it unchanged, but for ip.
 *
 * gdb follows a backtrace to a lower address only through this name.
 */
#define NEED_WORD (-MTSS_RESUME_OFFSET - MTSS_CODE_BIT)
#define ARGUMENTS_WORD (NEED_WORD - 12)

/* Each routine is one source line, so that gdb's `next` and `step` pass through it. */
	.file	1 __FILE__

FUNCTION(__morestack)
	.loc	1 __LINE__
	CFI_PUSHED
.Lenter:
#ifdef __thumb2__
	add	lr, lr, #MTSS_RESUME_OFFSET
	ldr	r1, [lr, #NEED_WORD]
#else
	ldr	r1, [lr], #MTSS_RESUME_OFFSET
#endif
	/* A bare comparison fails up to a guard too early: look again. */
	sub	r0, sp, r1
	cmp	r0, sl
	bge	.Lin_place
	ldr	r0, .Lcurrent
	ldr	fp, [r0, #MTSS_CURRENT_SEGMENT]
LABEL(__mtss_use_cache)
	ldr	fp, [fp, #MTSS_SEGMENT_NEXT]
.Lenter_segment:
	ldr	sl, [fp, #MTSS_SEGMENT_LIMIT]
	sub	r1, fp, r1
	sub	r1, r1, #MTSS_RED_ZONE
	cmp	r1, sl
	blt	__mtss_borrow
	tst	r1, #1
	str	sp, [fp, #MTSS_SEGMENT_RESUME_SP]
	ldr	r1, [r0]
	add	r1, r1, #1
	stmia	r0, {r1, fp}
	WIDE(mov) r0, sp	/* the port counts on its four bytes */
.Lenter_commit:
	mov	sp, fp
	CFI_ON_SEGMENT
LABEL(__mtss_claim_all)
	bne	.Lcopy_arguments
.Lcall:
	push	{lr}
	ldmia	r0, {r0, r1}
#ifdef __thumb2__
	adr	lr, .Lleave + MTSS_CODE_BIT
#else
	mov	lr, pc
#endif
	pop	{pc}
.Lleave:
	ldmia	fp, {ip, lr}
	ldr	sl, .Lcurrent
	str	ip, [sl, #MTSS_CURRENT_SEGMENT]
	ldr	sl, [ip, #MTSS_SEGMENT_LIMIT]
#ifdef __thumb2__
	add	lr, lr, #8
.Lleave_commit:
	mov	sp, lr
#else
.Lleave_commit:
	add	sp, lr, #8
#endif
	.cfi_def_cfa sp, 8
	pop	{fp, pc}

	/* A variadic function's size is an upper bound: stop at the segment's end. */
	CFI_ON_SEGMENT
.Lcopy_arguments:
	ldr	r1, [lr, #ARGUMENTS_WORD]
	add	r0, r0, r1
1:	ldr	r1, [fp, #MTSS_SEGMENT_PREV]
	sub	r1, r1, #MTSS_RED_ZONE
	cmp	r0, r1
	it	ls
	ldrls	r1, [r0, #MTSS_RED_ZONE - 4]
	push	{r1}
	sub	r0, r0, #4
	ldr	r1, [fp, #MTSS_SEGMENT_RESUME_SP]
	cmp	r0, r1
	bhi	1b
	b	.Lcall

	CFI_PUSHED
.Lin_place:
	ldr	r0, [sp, #12]
	str	lr, [sp, #12]
	.cfi_register lr, r0
	mov	lr, r0
	pop	{r0, r1, fp, pc}

	.align	2
.Lcurrent:
	.word	__mtss_current
END(__morestack)

#endif
