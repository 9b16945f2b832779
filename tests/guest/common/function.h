/* Macros for the tests' assembly, which is both ARM and Thumb-2. In ARM, `it` is no code. */
/* clang-format off */
#ifdef __thumb2__
#define STATE .thumb
#define CALL(register) blx register
#else
#define STATE .arm
#define CALL(register) mov lr, pc; bx register
#endif
#define FUNCTION(name) \
	.syntax unified; STATE; .section .text.name, "ax", %progbits; .align 2; \
	.global name; .type name, %function; name:
#define END(name) .ltorg; .size name, . - name
