/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
#include "segments.h"

#include "group.h"
#include "pages.h"

/* The slow path compares with the limit as a signed number. */
const struct mtss_segment mtss_no_segment = {.limit = (uintptr_t)-1 / 2};

static struct mtss_segment *write_header(const struct mtss_task *task, uintptr_t prev,
                                         uintptr_t low, uintptr_t high)
{
    struct mtss_segment *segment = (struct mtss_segment *)high - 1;

    segment->limit = low + task->margin;
    segment->prev = prev;
    segment->next = (uintptr_t)&mtss_no_segment;
    return segment;
}

struct mtss_task *mtss_task_start(struct mtss_stack *stack, uint8_t id, bool checked,
                                  uint32_t guard, uintptr_t bottom)
{
    struct mtss_task *task = &stack->resident;

    task->id = id;
    task->checked = checked;
    task->margin = MTSS_MARGIN(guard);
    task->segment = (uintptr_t)write_header(task, 0, bottom, stack->top);
    mtss_first(task)->resume_sp = 0;
    stack->lendable = 0;
    return task;
}

void mtss_task_end(struct mtss_group *group, struct mtss_task *task)
{
    struct mtss_stack *home = mtss_home(task);

    mtss_drop_all(group, task);
    task->id = 0;
    home->lendable = home->lends ? mtss_stack_size(home) >> home->shift : 0;
}

struct mtss_segment *mtss_open(struct mtss_task *task, struct mtss_segment *now, uintptr_t low,
                               uintptr_t high)
{
    struct mtss_segment *segment = write_header(task, (uintptr_t)now, low, high);

    now->next = (uintptr_t)segment;
    return segment;
}

void mtss_enter(struct mtss_task *task, struct mtss_segment *next, uintptr_t resume_sp)
{
    next->resume_sp = resume_sp;
    *mtss_port_current(task) = (uintptr_t)next;
}

static bool has_lent(const struct mtss_stack *stack, const struct mtss_task *task,
                     const struct mtss_segment *segment)
{
    uintptr_t page = mtss_page_at(stack, (uintptr_t)segment);

    return MTSS_LIKELY(page < stack->high) && MTSS_LIKELY(stack->owner[page] == task->id) &&
           MTSS_LIKELY(mtss_bottom(task, segment) - stack->base <=
                       (uintptr_t)segment - stack->base);
}

static MTSS_APART struct mtss_stack *look_for_lender(const struct mtss_group *group,
                                                     const struct mtss_task *task,
                                                     const struct mtss_segment *segment)
{
    struct mtss_stack *stack = mtss_stack_at(group, (uintptr_t)segment);

    return stack && has_lent(stack, task, segment) ? stack : NULL;
}

struct mtss_stack *mtss_lender_of(const struct mtss_group *group, const struct mtss_task *task,
                                  const struct mtss_segment *segment)
{
    struct mtss_stack *stack = group->last_lender;

    if (MTSS_UNLIKELY((uintptr_t)segment & 7))
        return NULL;
    return has_lent(stack, task, segment) ? stack : look_for_lender(group, task, segment);
}

struct mtss_segment *mtss_segment_before(const struct mtss_group *group,
                                         const struct mtss_task *task,
                                         const struct mtss_segment *segment)
{
    struct mtss_segment *prev = (struct mtss_segment *)segment->prev;

    if (segment == mtss_first(task) || !prev)
        return NULL;
    if (prev == mtss_first(task) || mtss_port_is_unmapped(task, prev) ||
        mtss_lender_of(group, task, prev))
        return prev;
    return NULL;
}

void mtss_lower_bottom(struct mtss_task *task, struct mtss_segment *segment, uintptr_t low)
{
    mtss_port_granted(task, low, mtss_bottom(task, segment), false);
    segment->limit = low + task->margin;
}

static void raise_bottom(struct mtss_task *task, struct mtss_segment *segment, uintptr_t low)
{
    mtss_port_revoked(task, mtss_bottom(task, segment), low);
    segment->limit = low + task->margin;
}

static MTSS_APART void yield_up_to(struct mtss_task *lender, uintptr_t end)
{
    raise_bottom(lender, mtss_first(lender), end);
    if (mtss_current(lender) == mtss_first(lender))
        mtss_port_set_limit(lender);
}

void mtss_take(struct mtss_group *group, struct mtss_task *task, const struct mtss_extent *extent)
{
    struct mtss_stack *stack = extent->stack;
    struct mtss_task *lender = &stack->resident;
    uintptr_t end;

    group->last_lender = stack;
    task->borrowed += extent->count << stack->shift;
    mtss_pages_take(extent, task->id);
    if (!lender->id)
        return;
    end = mtss_page_address(stack, extent->first + extent->count);
    if (MTSS_UNLIKELY(mtss_bottom(lender, mtss_first(lender)) < end))
        yield_up_to(lender, end);
}

/* Frees the task's pages in the extent. The port may then free the stack itself. */
static void give(struct mtss_task *task, const struct mtss_extent *extent)
{
    unsigned int freed = mtss_pages_give(extent, task->id);

    task->borrowed -= freed << extent->stack->shift;
    mtss_port_gave(task, extent->stack, freed);
    mtss_port_pages_freed(extent->stack);
}

static struct mtss_extent extent_of(struct mtss_stack *stack, uintptr_t low, uintptr_t high)
{
    unsigned int first = mtss_page_at(stack, low);

    return (struct mtss_extent){stack, first, mtss_page_at(stack, high) - first};
}

/* Returns false if the segment is not the task's: some header was spoilt. */
static bool drop(struct mtss_group *group, struct mtss_task *task, struct mtss_segment *segment)
{
    uintptr_t high = (uintptr_t)(segment + 1);
    struct mtss_stack *stack;
    struct mtss_extent extent;

    if (MTSS_UNLIKELY(mtss_port_is_unmapped(task, segment))) {
        mtss_port_drop_unmapped(task, segment);
        return true;
    }
    stack = mtss_lender_of(group, task, segment);
    if (MTSS_UNLIKELY(!stack))
        return false;
    extent = extent_of(stack, mtss_bottom(task, segment), high);
    mtss_port_revoked(task, mtss_bottom(task, segment), high);
    mtss_port_dropping(task, &extent);
    give(task, &extent);
    return true;
}

/* A segment that was dropped is the task's no more, so even a cycle of headers ends. */
void mtss_drop_cached(struct mtss_group *group, struct mtss_task *task,
                      struct mtss_segment *segment)
{
    struct mtss_segment *next = (struct mtss_segment *)segment->next;

    segment->next = (uintptr_t)&mtss_no_segment;
    while (next != &mtss_no_segment && next) {
        segment = next;
        next = (struct mtss_segment *)segment->next;
        if (!drop(group, task, segment))
            break;
    }
}

void mtss_give_all(struct mtss_group *group, struct mtss_task *task)
{
    struct mtss_stack *stack, *next;

    for (stack = group->stacks; stack && task->borrowed; stack = next) {
        next = stack->next;
        give(task, &(struct mtss_extent){stack, 0, stack->high});
    }
}

void mtss_drop_all(struct mtss_group *group, struct mtss_task *task)
{
    if (task->checked)
        mtss_drop_cached(group, task, mtss_first(task));
    mtss_give_all(group, task);
    *mtss_port_current(task) = (uintptr_t)mtss_first(task);
}

uintptr_t mtss_floor(struct mtss_task *task, const struct mtss_segment *segment)
{
    uintptr_t bottom = mtss_bottom(task, segment), sp;
    uint32_t keep = task->margin;

    if (segment == mtss_current(task)) {
        uint32_t promise = mtss_port_promise(task);

        sp = mtss_port_sp(task);
        keep = promise > keep ? promise : keep;
    } else {
        sp = ((struct mtss_segment *)segment->next)->resume_sp + MTSS_RED_ZONE;
    }
    if (sp < bottom + keep || sp > (uintptr_t)segment)
        return bottom;
    return sp - keep;
}

void mtss_trim(struct mtss_group *group, struct mtss_task *task)
{
    struct mtss_segment *segment;
    unsigned int left;

    MTSS_FOR_EACH_LIVE(group, task, segment, left) {
        struct mtss_stack *stack = mtss_lender_of(group, task, segment);
        struct mtss_extent unused;

        if (!stack || mtss_port_is_unmapped(task, segment))
            continue;
        unused = extent_of(stack, mtss_bottom(task, segment), mtss_floor(task, segment));
        if (!unused.count)
            continue;
        raise_bottom(task, segment, mtss_page_address(stack, unused.first + unused.count));
        give(task, &unused);
    }
    mtss_port_set_limit(task);
}

bool mtss_unwind(const struct mtss_group *group, struct mtss_task *task, uintptr_t sp)
{
    struct mtss_segment *segment;
    unsigned int left;

    MTSS_FOR_EACH_LIVE(group, task, segment, left) {
        if (mtss_holds(task, segment, sp)) {
            *mtss_port_current(task) = (uintptr_t)segment;
            return true;
        }
    }
    return false;
}

uint32_t mtss_depth(const struct mtss_group *group, struct mtss_task *task)
{
    uintptr_t sp = mtss_port_sp(task);
    struct mtss_segment *segment;
    unsigned int left;
    uint32_t depth = 0;

    MTSS_FOR_EACH_LIVE(group, task, segment, left) {
        if (mtss_holds(task, segment, sp) && !mtss_port_is_private(task, segment))
            depth += (uintptr_t)segment - sp;
        sp = segment->resume_sp + MTSS_RED_ZONE;
    }
    return depth;
}
