/* The part of QEMU's plugin API, version 4, that we call. Debian ships no header for it. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define QEMU_API_VERSION 4

struct qemu_plugin_tb;
struct qemu_plugin_insn;
struct qemu_plugin_register;
struct qemu_plugin_scoreboard;

/* Where a 64-bit counter lies in a scoreboard. */
struct qemu_entry {
    struct qemu_plugin_scoreboard *board;
    size_t offset;
};

struct qemu_register_name {
    struct qemu_plugin_register *handle;
    const char *name;
    const char *feature;
};

/* The value of an access. We read only words, which lie at the start of QEMU's 16-byte union. */
struct qemu_access_value {
    int type;
    union {
        uint32_t word;
        uint64_t widest[2];
    };
};

enum qemu_registers { QEMU_NO_REGISTERS = 0, QEMU_READS_REGISTERS = 1 };
enum qemu_accesses { QEMU_STORES = 2, QEMU_LOADS_AND_STORES = 3 };
enum qemu_comparison { QEMU_EQUAL = 2 };
enum qemu_operation { QEMU_ADD = 0, QEMU_SET = 1 };

typedef void qemu_exec_fn(unsigned cpu, void *data);
typedef void qemu_access_fn(unsigned cpu, uint32_t access, uint64_t address, void *data);

void qemu_plugin_register_vcpu_init_cb(uint64_t id, void (*)(uint64_t id, unsigned cpu));
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id,
                                           void (*)(uint64_t id, struct qemu_plugin_tb *));
void qemu_plugin_register_flush_cb(uint64_t id, void (*)(uint64_t id));
void qemu_plugin_register_atexit_cb(uint64_t id, void (*)(uint64_t id, void *), void *data);

/* Before the next block runs: drop all translated code and all callbacks, then call back. */
void qemu_plugin_reset(uint64_t id, void (*)(uint64_t id));

size_t qemu_plugin_tb_n_insns(const struct qemu_plugin_tb *);
uint64_t qemu_plugin_tb_vaddr(const struct qemu_plugin_tb *);
struct qemu_plugin_insn *qemu_plugin_tb_get_insn(const struct qemu_plugin_tb *, size_t index);
uint64_t qemu_plugin_insn_vaddr(const struct qemu_plugin_insn *);
size_t qemu_plugin_insn_data(const struct qemu_plugin_insn *, void *into, size_t bytes);

/* Hooks on a block run before those on its first instruction, each in the order of adding. */
void qemu_plugin_register_vcpu_tb_exec_cb(struct qemu_plugin_tb *, qemu_exec_fn *,
                                          enum qemu_registers, void *data);
void qemu_plugin_register_vcpu_tb_exec_cond_cb(struct qemu_plugin_tb *, qemu_exec_fn *,
                                               enum qemu_registers, enum qemu_comparison,
                                               struct qemu_entry, uint64_t value, void *data);
void qemu_plugin_register_vcpu_tb_exec_inline_per_vcpu(struct qemu_plugin_tb *, enum qemu_operation,
                                                       struct qemu_entry, uint64_t value);

/* These run before the instruction, whether or not its condition holds. */
void qemu_plugin_register_vcpu_insn_exec_cb(struct qemu_plugin_insn *, qemu_exec_fn *,
                                            enum qemu_registers, void *data);
void qemu_plugin_register_vcpu_insn_exec_inline_per_vcpu(struct qemu_plugin_insn *,
                                                         enum qemu_operation, struct qemu_entry,
                                                         uint64_t value);

/* This runs after each access that the instruction makes. */
void qemu_plugin_register_vcpu_mem_cb(struct qemu_plugin_insn *, qemu_access_fn *,
                                      enum qemu_registers, enum qemu_accesses, void *data);
bool qemu_plugin_mem_is_store(uint32_t access);
unsigned qemu_plugin_mem_size_shift(uint32_t access);
struct qemu_access_value qemu_plugin_mem_get_value(uint32_t access);

GArray *qemu_plugin_get_registers(void);
int qemu_plugin_read_register(struct qemu_plugin_register *, GByteArray *append_to);
bool qemu_plugin_read_memory_vaddr(uint64_t address, GByteArray *into, size_t bytes);

struct qemu_plugin_scoreboard *qemu_plugin_scoreboard_new(size_t bytes);
void qemu_plugin_scoreboard_free(struct qemu_plugin_scoreboard *);
void *qemu_plugin_scoreboard_find(struct qemu_plugin_scoreboard *, unsigned cpu);
