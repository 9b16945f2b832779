/* Target macros for Multi-Task Stack Sharing on no-MMU Linux.
   SPDX-License-Identifier: GPL-3.0-or-later  */

/* Holds the lowest stack pointer at which a check passes.  */
#define MTSS_LIMIT_REGNUM 10

/* The programs run on Linux, so they get its C types and macros.  */
#undef ARM_DEFAULT_SHORT_ENUMS
#define ARM_DEFAULT_SHORT_ENUMS false

#undef TARGET_OS_CPP_BUILTINS
#define TARGET_OS_CPP_BUILTINS()		\
  do						\
    {						\
      TARGET_BPABI_CPP_BUILTINS ();		\
      builtin_define_std ("linux");		\
      builtin_define_std ("unix");		\
      builtin_define ("__uClinux__");		\
      if (arm_mtss)				\
	builtin_define ("__MTSS__");		\
    }						\
  while (0)

/* alloca may move the stack pointer to borrowed pages.  The function then
   finds its frame through the frame pointer, and must give the pages back
   before it returns.  */
#undef EXIT_IGNORE_STACK
#define EXIT_IGNORE_STACK (!(arm_mtss && cfun->calls_alloca))

#undef SUBTARGET_FRAME_POINTER_REQUIRED
#define SUBTARGET_FRAME_POINTER_REQUIRED (arm_mtss && cfun->calls_alloca)

#define FUNCTION_RESERVED_REGNUM arm_mtss_reserved_regnum ()
#define ASM_OUTPUT_BEFORE_FUNCTION arm_mtss_output_entry_check

#undef ASM_DECLARE_FUNCTION_SIZE
#define ASM_DECLARE_FUNCTION_SIZE(FILE, FNAME, DECL)	\
  do							\
    {							\
      ARM_OUTPUT_FN_UNWIND (FILE, FALSE);		\
      ASM_OUTPUT_MEASURED_SIZE (FILE, FNAME);		\
      arm_mtss_output_function_end (FILE, FNAME, DECL);	\
    }							\
  while (0)

#if !defined (GENERATOR_FILE) && !defined (USED_FOR_TARGET) \
    && defined (__cplusplus)
extern int arm_mtss_reserved_regnum (void);
extern void arm_mtss_override_options (void);
extern void arm_mtss_expand_prologue (HOST_WIDE_INT);
extern const char *arm_mtss_output_inline_check (void);
extern void arm_mtss_output_entry_check (FILE *, const char *,
					 union tree_node *);
extern void arm_mtss_output_function_end (FILE *, const char *,
					  union tree_node *);
#endif
