// SPDX-License-Identifier: GPL-2.0
/* How tasks, threads and children join the share group, switch and leave it. */
#include <linux/bitmap.h>
#include <linux/mm_types.h>

#include <asm/tls.h>

#include "internal.h"

/* The C library's own default for a thread without an MMU. */
#define DEFAULT_THREAD_STACK	(16 << 10)

/* clone() leaves the child's function and argument on the child's stack. */
#define CLONE_WORDS		8

/* Linux keeps a word for each thread's TPIDRURW, a register that these processors lack. */
static_assert(tls_emu || !has_tls_reg);
#define saved_thread_word(thread)	(task_thread_info(thread)->tp_value[1])

/* What a task needs besides its stack's record: two fields of task_struct, and the slow path's. */
static int added_by(const struct mtss_task *task)
{
	return sizeof(task->thread->mtss) + 1 + (task->checked ? sizeof(struct mtss_current) : 0);
}

static void switch_out(struct mtss_task *task)
{
	if (task->running) {
		MTSS_COUNT(mtss_collect_overflows(task));
		task->segment = mtss_state(task)->segment;
		saved_thread_word(task->thread) = mtss_state(task)->thread;
		task->running = false;
	}
	task->stale = true;
	mtss_group.stale = true;
}

static void switch_in(struct mtss_task *task)
{
	mtss_probe(MTSS_PROBE_SWITCH, task->id, 0, 0);
	if (unlikely(mtss_group.swapping))
		mtss_swap_in(task);
	task->stale = false;
	if (task->checked) {
		mtss_state(task)->segment = task->segment;
		mtss_state(task)->thread = saved_thread_word(task->thread);
		task->running = true;
	}
}

void mtss_switch(struct task_struct *prev, struct task_struct *next)
{
	if (prev->mtss == next->mtss)
		return;
	if (prev->mtss) {
		if (unlikely(MTSS_EXTRA(prev->mtss, waited_us)))
			mtss_look_for_return(prev->mtss);
		switch_out(prev->mtss);
	}
	if (next->mtss)
		switch_in(next->mtss);
	else
		mtss_probe(MTSS_PROBE_SWITCH, 0, 0, 0);
}

/* Return the lowest id that no task has, or 0. */
static u8 free_id(void)
{
	DECLARE_BITMAP(used, MTSS_CARVED_PAGE) = {};
	struct mtss_task *task;
	u32 id;

	for_each_task(task)
		__set_bit(task->id, used);
	id = find_next_zero_bit(used, MTSS_CARVED_PAGE, 1);
	return id < MTSS_CARVED_PAGE ? id : 0;
}

/* Return the lowest byte with which @thread starts on @home, or 0 if it cannot. */
static u32 first_bottom(struct task_struct *thread, struct mtss_stack *home, bool checked)
{
	/* A thread joins the program that is present, and has its stack on the heap. */
	if (!mtss_refresh() && thread == current)
		return mtss_swap_start(home, checked);
	return mtss_first_bottom(home);
}

/* Make @thread the resident of @home, and set its sp.  A new @home is freed if that fails. */
static struct mtss_task *join(struct task_struct *thread, struct mtss_stack *home,
			      const struct mtss_program *program)
{
	struct pt_regs *regs = task_pt_regs(thread);
	struct mtss_task *task;
	u8 id = free_id();
	u32 low = 0;

	if (!home)
		return NULL;
	if (!home->resident.id && id && mtss_clear_extras(id))
		low = first_bottom(thread, home, program);
	if (!low) {
		mtss_stack_put(home);
		return NULL;
	}

	home->resident = (struct mtss_task){ .thread = thread, .program = program };
	home->vforks = 0;
	task = mtss_task_start(home, id, program, program ? program->guard : 0, low);
	regs->ARM_sp = (u32)mtss_first(task);
	if (task->checked)
		regs->ARM_r10 = mtss_first(task)->limit;
	else
		low += MTSS_RED_ZONE;
	saved_thread_word(thread) = 0;
	thread->mtss = task;

	MTSS_COUNT(mtss_count_added(added_by(task)));
	mtss_probe(MTSS_PROBE_JOIN, id, home->slot, thread->mm->start_code);
	if (home->shares_locals)
		mtss_probe(MTSS_PROBE_SHARE_LOCALS, id, 0, 0);
	mtss_port_granted(task, low, home->top, true);
	return task;
}

/* Return a stack of @size bytes for a thread or child of the task on @like, or NULL. */
static struct mtss_stack *new_stack(u32 size, const struct mtss_stack *like)
{
	/* Cached segments may stand in the pool. */
	mtss_refresh();
	return mtss_stack_create(size, like);
}

static void leave(struct mtss_task *task)
{
	if (task->running)
		MTSS_COUNT(mtss_collect_overflows(task));
	MTSS_COUNT(mtss_count_added(-added_by(task)));
	mtss_probe(MTSS_PROBE_LEAVE, task->id, 0, 0);
	mtss_task_end(&mtss_group, task);
	mtss_stack_put(mtss_home(task));
	mtss_wake_evictors();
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

/* Is this a sound description of the program that was just loaded? */
static bool is_program(const struct mtss_program *program)
{
	return in_text((u32)program, sizeof(*program)) && program->guard <= MTSS_MAX_GUARD &&
	       !(program->guard & 7) &&
	       in_data(program->current_state, sizeof(struct mtss_current)) &&
	       in_text(program->ranges, program->ranges_end - program->ranges) &&
	       !((program->ranges_end - program->ranges) % sizeof(struct mtss_range)) &&
	       in_text(program->enter, program->leave_commit);
}

int mtss_exec(struct pt_regs *regs, u32 program_offset)
{
	u32 exec = current->mtss_exec, arguments = regs->ARM_sp, text = current->mm->start_code;
	const struct mtss_program *program = NULL;
	struct mtss_stack *home;
	struct mtss_task *task;

	current->mtss_exec = 0;
	if (program_offset) {
		program = (void *)(text + program_offset);
		if (!is_program(program))
			return -ENOEXEC;
		/* Outside the group no check ever fails. */
		regs->ARM_r10 = 0;
	}
	if (!exec)
		return 0;

	home = mtss_slot_stack((exec & ~MTSS_EXEC_OWN_STACK) - 1);
	if (!(exec & MTSS_EXEC_OWN_STACK))
		home = new_stack(mtss_stack_size(home), home);
	task = join(current, home, program);
	if (!task)
		return -ENOMEM;
	regs->ARM_r1 = arguments;
	switch_in(task);
	if (exec & MTSS_EXEC_OWN_STACK)
		mtss_probe_exec(home->slot, text, current->mm->start_data);
	return 0;
}

/* A child that shares its parent's stack runs as that same task. */
static bool shares_stack(struct task_struct *child)
{
	return task_pt_regs(child)->ARM_sp == current_pt_regs()->ARM_sp;
}

int mtss_fork(struct task_struct *child, u64 flags)
{
	struct mtss_task *parent = current->mtss, *task;
	struct pt_regs *regs = task_pt_regs(child);
	u32 words = regs->ARM_sp, size;

	child->mtss = NULL;
	child->mtss_exec = 0;
	if (!parent || !user_mode(regs))
		return 0;
	if (shares_stack(child))
		return (flags & (CLONE_VFORK | CLONE_PARENT | CLONE_THREAD)) == CLONE_VFORK &&
		       mtss_home(parent)->vforks < U8_MAX ? 0 : -EINVAL;
	if (!(flags & CLONE_VM) || words & 3)
		return -EINVAL;

	size = MTSS_EXTRA(parent, thread_stack) ?: DEFAULT_THREAD_STACK;
	if (mtss_group.extras)
		mtss_extras(parent)->thread_stack = 0;
	/* The child's first instructions need these bytes before any check. */
	size = max_t(u32, size, MTSS_REACH(parent->margin));
	task = join(child, new_stack(size, mtss_home(parent)), parent->program);
	if (!task)
		return -EAGAIN;
	regs->ARM_sp -= CLONE_WORDS;
	memcpy((void *)regs->ARM_sp, (void *)words, CLONE_WORDS);
	switch_out(task);
	return 0;
}

void mtss_fork_failed(struct task_struct *child)
{
	if (child->mtss)
		leave(child->mtss);
}

void mtss_fork_done(struct task_struct *child, u64 flags)
{
	struct mtss_task *task = current->mtss;

	if (!task || child->mtss || !(flags & CLONE_VFORK) || !shares_stack(child))
		return;
	switch_out(task);
	mtss_probe(MTSS_PROBE_SWITCH, 0, 0, 0);
	saved_thread_word(child) = saved_thread_word(current);
	current->mtss = NULL;
	child->mtss = task;
	task->thread = child;
	mtss_home(task)->vforks++;
	/* Lending since the registers were copied has changed only the parent's. */
	if (task->checked)
		mtss_set_limit(task);
	if (task->evicted)
		set_notify_signal(child);
}

/* The child of a vfork is done with the stack: its parent goes on there. */
static void return_to_parent(struct mtss_task *task, struct task_struct *parent)
{
	switch_out(task);
	mtss_home(task)->vforks--;
	if (task->checked)
		mtss_restart_interrupted_move(task);
	task->thread = parent;
	parent->mtss = task;
	if (!task->checked)
		return;
	if (mtss_return_to(task, task_pt_regs(parent)->ARM_sp))
		mtss_set_limit(task);
	else
		send_sig(SIGKILL, parent, 1);
	if (task->evicted)
		set_notify_signal(parent);
}

/* @thread, the current one, gives up its address space: it ends or calls exec. */
void mtss_mm_release(struct task_struct *thread)
{
	struct mtss_task *task = thread->mtss;
	struct mtss_stack *home;

	if (!task)
		return;
	home = mtss_home(task);
	thread->mtss = NULL;
	thread->mtss_exec = home->slot + 1;
	if (home->vforks && thread->vfork_done) {
		return_to_parent(task, thread->real_parent);
	} else {
		if (home->kind == MTSS_STACK_SLOT)
			thread->mtss_exec |= MTSS_EXEC_OWN_STACK;
		leave(task);
	}
	mtss_probe(MTSS_PROBE_SWITCH, 0, 0, 0);
}
