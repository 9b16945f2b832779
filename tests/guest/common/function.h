/* Brackets for the tests' assembly. */
/* clang-format off */
#define FUNCTION(name) \
	.syntax unified; .arm; .section .text.name, "ax", %progbits; .align 2; \
	.global name; .type name, %function; name:
#define END(name) .ltorg; .size name, . - name
