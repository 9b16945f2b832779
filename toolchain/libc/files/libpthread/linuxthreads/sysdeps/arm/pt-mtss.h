/* Threads whose stacks come from the kernel's share group.
   SPDX-License-Identifier: LGPL-2.1-or-later  */

#ifndef _PT_MTSS_H
#define _PT_MTSS_H 1

#include <errno.h>
#include <sched.h>
#include <signal.h>

#define STACK_SIZE (16 * 1024)
#define INITIAL_STACK_SIZE STACK_SIZE

/* Holds the manager's few frames and a signal frame, also without checks.  */
#define THREAD_MANAGER_STACK_SIZE (4 * 1024)

/* A per-thread word holds the descriptor, or 0 in the initial thread.  */
#ifdef __MTSS__
/* The runtime asserts that this is where its struct has the word.  */
extern struct _pthread_descr_struct *__mtss_current[3];
# define THREAD_WORD __mtss_current[2]
# define INIT_THREAD_SELF(descr, nr) (THREAD_WORD = (descr))
#else
# define THREAD_WORD \
  ((struct _pthread_descr_struct *) INTERNAL_SYSCALL_ARM (get_tls, , 0))
# define INIT_THREAD_SELF(descr, nr) \
  INTERNAL_SYSCALL_ARM (set_tls, , 1, descr)
#endif

#define THREAD_SELF (THREAD_WORD ?: &__pthread_initial_thread)

extern int __mtss_set_thread_stack (size_t bytes);

/* Ask for a stack of BYTES for the caller's next clone, and return how much
   the library must allocate itself.  */

static __inline__ size_t
__pthread_stack_to_allocate (size_t bytes)
{
  const size_t function_and_argument = 8;

  return __mtss_set_thread_stack (bytes) == 0 ? function_and_argument : bytes;
}

/* Clone with all signals blocked, so that no handler runs in the child before
   INIT_THREAD_SELF.  Every start function then sets its own mask.  */

static __inline__ int
__pthread_clone (int (*start) (void *), void *stack, int flags, void *arg)
{
  sigset_t all, before;
  int pid;

  __sigfillset (&all);
  sigprocmask (SIG_SETMASK, &all, &before);
  pid = clone (start, stack, flags, arg);
  sigprocmask (SIG_SETMASK, &before, NULL);
  return pid;
}

#endif /* pt-mtss.h */
