// SPDX-License-Identifier: GPL-2.0
/* See extras.h. */
#include <linux/slab.h>

#include "internal.h"

/* Does not sleep, so that callers need not look at the group again. */
static bool cover(u8 id)
{
	u32 count = mtss_group.extras_count;
	struct mtss_extras *extras;

	if (id <= count)
		return true;
	extras = krealloc_array(mtss_group.extras, id, sizeof(*extras), GFP_NOWAIT | __GFP_NOWARN);
	if (!extras)
		return false;
	memset(extras + count, 0, (id - count) * sizeof(*extras));
	MTSS_COUNT(mtss_count_added((id - count) * sizeof(*extras)));
	mtss_group.extras = extras;
	mtss_group.extras_count = id;
	return true;
}

/* Give every task its extras.  Return false if there is no memory for them. */
bool mtss_need_extras(void)
{
	struct mtss_task *task;
	u8 highest = 0;

	if (mtss_group.extras)
		return true;
	for_each_task(task)
		highest = max(highest, task->id);
	return cover(highest);
}

/* A task is about to join as @id.  Return false if it needs extras, and there is no memory. */
bool mtss_clear_extras(u8 id)
{
	if (!mtss_group.extras)
		return true;
	if (!cover(id))
		return false;
	mtss_group.extras[id - 1] = (struct mtss_extras){};
	return true;
}

bool mtss_is_private_or_swapped(const struct mtss_task *task, const struct mtss_segment *segment)
{
	return mtss_private_place(task, segment) ||
	       (mtss_extras(task)->swapped_segments && !((u32)segment & 7) &&
		mtss_swap_covers((u32)segment, sizeof(*segment)));
}

/* A swapped segment's bytes are freed when its task is next stowed. */
void mtss_drop_private_or_swapped(struct mtss_task *task, struct mtss_segment *segment)
{
	struct mtss_segment **place = mtss_private_place(task, segment);
	u32 low = mtss_bottom(task, segment);

	if (place)
		*place = NULL;
	else
		mtss_extras(task)->swapped_segments--;
	/* A private segment that lies in a frame stays the task's. */
	if (!place || !mtss_stack_at(&mtss_group, low))
		mtss_port_revoked(task, low, (u32)(segment + 1));
}
