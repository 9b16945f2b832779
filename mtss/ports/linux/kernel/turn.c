// SPDX-License-Identifier: GPL-2.0
/*
 * A fair turn after a swap.
 *
 * Fetching large frames can take longer than a time slice.  Two tasks would then
 * preempt each other for ever, and neither would run an instruction.  So a task
 * keeps the processor for some multiple of the time that its swap took.
 */
#include <linux/hrtimer.h>
#include <linux/init.h>

#include "swap.h"

/* Tasks that only preempt each other then spend at most a quarter of the time swapping. */
#define TURN_PER_SWAP	3

static struct hrtimer timer;
static ktime_t turn_end;

/* Return the memory that this file needs. */
u32 mtss_turn_bytes(void)
{
	return sizeof(timer) + sizeof(turn_end);
}

void mtss_turn_begin(ktime_t swap_began)
{
	ktime_t now = ktime_get();

	turn_end = now + TURN_PER_SWAP * (now - swap_began);
}

/* The current task is to be preempted.  Return true if that is put off until its turn ends. */
bool mtss_finish_turn(void)
{
	if (!mtss_group.swapping || !current->mtss || ktime_get() >= turn_end)
		return false;
	hrtimer_start(&timer, turn_end, HRTIMER_MODE_ABS_HARD);
	return true;
}

static enum hrtimer_restart end_turn(struct hrtimer *expired)
{
	set_tsk_need_resched(current);
	return HRTIMER_NORESTART;
}

static int __init turn_init(void)
{
	hrtimer_init(&timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_HARD);
	timer.function = end_turn;
	return 0;
}
device_initcall(turn_init);
