/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
#include "host.h"

#include "../../core/group.h"
#include "../../core/search.h"
#include "../../core/segments.h"

struct mtss_task *mtss_host_start(struct mtss_stack *stack, uint8_t id, uint32_t guard,
                                  struct mtss_registers *registers)
{
    uintptr_t bottom = mtss_first_bottom(stack);
    struct mtss_task *task = &stack->resident;

    task->id = id;
    mtss_host_granted(task, bottom, stack->top);
    mtss_task_start(stack, id, true, guard, bottom);
    task->registers = registers;
    task->stale = true;
    *registers = (struct mtss_registers){task->segment, mtss_first(task)->limit, 0};
    return task;
}

static struct mtss_segment *find_room(struct mtss_group *group, struct mtss_task *task,
                                      uint32_t need)
{
    struct mtss_segment *now = mtss_current(task), *found;
    struct mtss_task *other;

    MTSS_FOR_EACH_TASK(group, other) {
        if (other->stale && other != task) {
            mtss_refresh_lendable(group, other);
            other->stale = false;
        }
    }
    found = mtss_find_segment(group, task, now, task->registers->sp, need);
    if (found)
        return found;
    mtss_trim_all(group);
    return mtss_find_segment(group, task, now, task->registers->sp, need);
}

/* The comparison of a check: are `need` bytes and the reserve there below `sp`? */
static bool fits(const struct mtss_task *task, uintptr_t sp, uintptr_t limit, uint32_t need)
{
    return (intptr_t)(sp - need) + (task->margin - MTSS_RESERVE) >= (intptr_t)limit;
}

bool mtss_host_check(struct mtss_group *group, struct mtss_task *task, uint32_t need)
{
    struct mtss_registers *registers = task->registers;
    struct mtss_segment *next = (struct mtss_segment *)mtss_current(task)->next;

    task->stale = true;
    if (!fits(task, registers->sp, registers->limit, need)) {
        if (!fits(task, (uintptr_t)next, next->limit, need))
            next = find_room(group, task, need);
        if (!next)
            return false;
        if (next != mtss_current(task)) {
            mtss_enter(task, next, registers->sp - MTSS_RED_ZONE);
            registers->sp = (uintptr_t)next;
        }
        mtss_port_set_limit(task);
    }
    registers->promise = need + MTSS_RESERVE;
    return true;
}

void mtss_host_push(struct mtss_task *task, uint32_t bytes)
{
    task->stale = true;
    task->registers->sp -= bytes;
    task->registers->promise = 0;
}

void mtss_host_return(struct mtss_task *task, uintptr_t sp)
{
    struct mtss_segment *now = mtss_current(task);

    task->stale = true;
    task->registers->sp = sp;
    if (now->prev && now->resume_sp + MTSS_RED_ZONE == sp) {
        task->segment = now->prev;
        mtss_port_set_limit(task);
    }
}

bool mtss_host_jump(struct mtss_group *group, struct mtss_task *task, uintptr_t sp)
{
    if (!mtss_unwind(group, task, sp))
        return false;
    task->stale = true;
    task->registers->sp = sp;
    mtss_port_set_limit(task);
    return true;
}
