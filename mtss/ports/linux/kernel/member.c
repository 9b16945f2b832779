// SPDX-License-Identifier: GPL-2.0
/* How tasks, threads and children join the share group, switch and leave it. */
#include <linux/bitmap.h>
#include <linux/mm_types.h>
#include <linux/slab.h>

#include "internal.h"

/* The C library's own default for a thread without an MMU. */
#define DEFAULT_THREAD_STACK	(16 << 10)

/* clone() leaves the child's function and argument on the child's stack. */
#define CLONE_WORDS		8

#define MAX_GUARD		4096

static DECLARE_BITMAP(used_ids, MTSS_CARVED_PAGE);

static void count_overflows(struct mtss_member *m)
{
	m->stats->overflows += m->state->overflows - m->overflows_counted;
	m->overflows_counted = m->state->overflows;
}

void mtss_sync_stats(void)
{
	struct mtss_group_stats *totals = &mtss_group_stats;
	struct mtss_member *m;
	u32 slot;

	for_each_member(m)
		count_overflows(m);
	totals->allocations = 0;
	totals->pages_in_use = 0;
	for (slot = 0; slot < mtss_group.slots; slot++) {
		totals->allocations += mtss_task_stats[slot].borrows;
		totals->pages_in_use += mtss_task_stats[slot].pages_borrowed;
	}
}

static void switch_out(struct mtss_member *m)
{
	m->saved = *m->state;
	m->state = &m->saved;
	m->stale = true;
	mtss_group.stale = true;
	count_overflows(m);
}

static void switch_in(struct mtss_member *m)
{
	mtss_probe(MTSS_PROBE_SWITCH, m->id, 0, 0);
	if (unlikely(mtss_group.swapping))
		mtss_swap_in(m);
	m->stale = false;
	if (m->checked) {
		m->state = (struct mtss_current *)m->program.current_state;
		*m->state = m->saved;
	}
}

void mtss_switch(struct task_struct *prev, struct task_struct *next)
{
	if (prev->mtss == next->mtss)
		return;
	if (prev->mtss && unlikely(prev->mtss->waited_us))
		mtss_look_for_return(prev->mtss);
	if (prev->mtss)
		switch_out(prev->mtss);
	if (next->mtss)
		switch_in(next->mtss);
	else
		mtss_probe(MTSS_PROBE_SWITCH, 0, 0, 0);
}

/* Return the lowest byte of the run with which @task starts on @home, or 0 if it cannot. */
static u32 first_bottom(struct task_struct *task, struct mtss_stack *home, bool checked)
{
	if (!home || home->resident)
		return 0;
	/* A thread joins the program that is present, and has its stack on the heap. */
	if (!mtss_survey() && task == current)
		return mtss_swap_start(home, checked);
	/* Its own pages may still be lent from before it started. */
	return mtss_page_address(home, home->area.high);
}

/* Make @task a member on @home, or on a new stack of @size bytes, and set its sp. */
static struct mtss_member *join(struct task_struct *task, u32 slot, struct mtss_stack *home,
				u32 size, const struct mtss_program *program, u32 text)
{
	struct mtss_member *m = kzalloc(sizeof(*m), GFP_KERNEL);
	struct pt_regs *regs = task_pt_regs(task);
	u32 low, high, id;

	if (!m)
		return NULL;
	if (!home)
		home = mtss_stack_create(size, slot);
	low = first_bottom(task, home, program->magic);
	id = find_next_zero_bit(used_ids, MTSS_CARVED_PAGE, 1);
	if (!low || id == MTSS_CARVED_PAGE) {
		if (home)
			mtss_stack_put(home);
		kfree(m);
		return NULL;
	}
	__set_bit(id, used_ids);

	m->id = id;
	m->slot = slot;
	m->task = task;
	m->text = text;
	m->text_bytes = current->mm->end_code - text;
	m->state = &m->saved;
	m->stats = &mtss_task_stats[slot];
	m->thread_stack = DEFAULT_THREAD_STACK;
	m->program = *program;
	m->checked = program->magic;
	m->margin = program->guard + MTSS_RESERVE;
	m->home = home;
	m->at_home = true;
	m->lender = home;
	home->resident = m;
	home->area.lendable = 0;

	high = home->base + home->bytes;
	m->native = mtss_run_open(m, low, high);
	mtss_run_enter(m, m->native, 0);
	regs->ARM_sp = (u32)m->native;
	if (m->checked)
		regs->ARM_r10 = m->native->limit;
	else
		low += MTSS_RED_ZONE;

	m->next = mtss_group.members;
	mtss_group.members = m;
	task->mtss = m;
	mtss_count_added(sizeof(*m));
	mtss_probe(MTSS_PROBE_JOIN, id, slot, text);
	if (home->shares_locals)
		mtss_probe(MTSS_PROBE_SHARE_LOCALS, id, 0, 0);
	mtss_probe(MTSS_PROBE_RUN, id, low, high);
	return m;
}

static void leave(struct mtss_member *m)
{
	struct mtss_member **link = &mtss_group.members;
	struct mtss_stack *home = m->home;

	count_overflows(m);
	mtss_probe(MTSS_PROBE_LEAVE, m->id, 0, 0);
	mtss_drop_all(m);

	while (*link != m)
		link = &(*link)->next;
	*link = m->next;
	__clear_bit(m->id, used_ids);

	home->resident = NULL;
	home->area.lendable = home->lends ? home->area.pages : 0;
	mtss_stack_put(home);
	mtss_count_added(-(int)sizeof(*m));
	kfree(m);
	wake_up_all(&mtss_group.evictions);
}

static bool in_text(u32 address, u32 bytes)
{
	struct mm_struct *mm = current->mm;

	return !(address & 3) && address >= mm->start_code && address <= mm->end_code &&
	       bytes <= mm->end_code - address;
}

static bool in_data(u32 address, u32 bytes)
{
	struct mm_struct *mm = current->mm;

	return !(address & 3) && address >= mm->start_data && address <= mm->start_brk &&
	       bytes <= mm->start_brk - address;
}

/* Read the description of the program just loaded, at @offset in its image. */
static bool read_program(u32 offset, struct mtss_program *program)
{
	struct mm_struct *mm = current->mm;
	u32 address = mm->start_data + offset - (mm->end_code - mm->start_code);

	if (!in_data(address, sizeof(*program)))
		return false;
	*program = *(struct mtss_program *)address;
	return program->magic == MTSS_PROGRAM_MAGIC && program->guard <= MAX_GUARD &&
	       !(program->guard & 7) &&
	       in_data(program->current_state, sizeof(struct mtss_current)) &&
	       in_text(program->ranges, program->ranges_end - program->ranges) &&
	       !((program->ranges_end - program->ranges) % sizeof(struct mtss_range)) &&
	       in_text(program->enter, program->leave_commit - program->enter);
}

int mtss_exec(struct pt_regs *regs, u32 program_offset)
{
	struct mtss_exec *exec = current->mtss_exec;
	u32 arguments = regs->ARM_sp, text = current->mm->start_code;
	struct mtss_program program = {};
	struct mtss_member *m;
	struct mtss_stack *stack;

	current->mtss_exec = NULL;
	if (program_offset) {
		if (!read_program(program_offset, &program))
			return -ENOEXEC;
		/* Outside the group no check ever fails. */
		regs->ARM_r10 = 0;
	}
	if (!exec)
		return 0;

	stack = mtss_group.slot[exec->slot].stack;
	m = join(current, exec->slot, exec->own_stack ? stack : NULL, mtss_stack_size(stack),
		 &program, text);
	if (!m)
		return -ENOMEM;
	regs->ARM_r1 = arguments;
	switch_in(m);
	if (exec->own_stack)
		mtss_probe_exec(m->slot, text, current->mm->start_data);
	return 0;
}

/* A child that shares its parent's stack runs as that same member. */
static bool shares_stack(struct task_struct *child)
{
	return task_pt_regs(child)->ARM_sp == current_pt_regs()->ARM_sp;
}

int mtss_fork(struct task_struct *child, u64 flags)
{
	struct mtss_member *parent = current->mtss, *m;
	struct pt_regs *regs = task_pt_regs(child);
	u32 words = regs->ARM_sp;

	child->mtss = NULL;
	child->mtss_exec = NULL;
	if (!parent || !user_mode(regs))
		return 0;
	if (shares_stack(child))
		return (flags & (CLONE_VFORK | CLONE_PARENT | CLONE_THREAD)) == CLONE_VFORK &&
		       parent->vforks < U8_MAX ? 0 : -EINVAL;
	if (!(flags & CLONE_VM) || words & 3)
		return -EINVAL;

	/* The child's first instructions need these bytes before any check. */
	m = join(child, parent->slot, NULL, max(parent->thread_stack, mtss_reach(parent)),
		 &parent->program, parent->text);
	parent->thread_stack = DEFAULT_THREAD_STACK;
	if (!m)
		return -EAGAIN;
	regs->ARM_sp -= CLONE_WORDS;
	memcpy((void *)regs->ARM_sp, (void *)words, CLONE_WORDS);
	switch_out(m);
	return 0;
}

void mtss_fork_failed(struct task_struct *child)
{
	if (child->mtss)
		leave(child->mtss);
}

void mtss_fork_done(struct task_struct *child, u64 flags)
{
	struct mtss_member *m = current->mtss;

	if (!m || child->mtss || !(flags & CLONE_VFORK) || !shares_stack(child))
		return;
	switch_out(m);
	mtss_probe(MTSS_PROBE_SWITCH, 0, 0, 0);
	current->mtss = NULL;
	child->mtss = m;
	m->task = child;
	m->vforks++;
	/* Lending since the registers were copied has changed only the parent's. */
	if (m->checked)
		mtss_set_limit(m);
	if (m->evicted)
		set_notify_signal(child);
}

/* The child of a vfork is done with the stack: its parent goes on there. */
static void return_to_parent(struct mtss_member *m, struct task_struct *parent)
{
	switch_out(m);
	m->vforks--;
	if (m->checked)
		mtss_settle(m);
	m->task = parent;
	parent->mtss = m;
	if (!m->checked)
		return;
	if (mtss_unwind(m, task_pt_regs(parent)->ARM_sp))
		mtss_set_limit(m);
	else
		send_sig(SIGKILL, parent, 1);
	if (m->evicted)
		set_notify_signal(parent);
}

/* @task, the current one, gives up its address space: it ends or calls exec. */
void mtss_mm_release(struct task_struct *task)
{
	struct mtss_member *m = task->mtss;
	struct mtss_slot *slot;

	if (!m)
		return;
	slot = &mtss_group.slot[m->slot];
	task->mtss = NULL;
	task->mtss_exec = &slot->as_child;
	if (m->vforks && task->vfork_done) {
		return_to_parent(m, task->real_parent);
	} else {
		if (m->home == slot->stack)
			task->mtss_exec = &slot->as_task;
		leave(m);
	}
	mtss_probe(MTSS_PROBE_SWITCH, 0, 0, 0);
}
