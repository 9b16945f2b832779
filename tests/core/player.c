/*
 * Plays a script from standard input against the real core, through the host port. It keeps its own
 * map of who owns each byte, and has the address sanitizer poison every byte that nobody owns. Any
 * breach aborts. At the end it prints how many segments were granted, and how many checks failed.
 *
 *   PAGE POLICY GUARD POOL_BYTES COUNT, then COUNT times SIZE PAGE LENDS
 *   start T | end T | check T NEED | push T | return T | jump T FRAMES
 */
#include <assert.h>
#include <sanitizer/asan_interface.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/group.h"
#include "core/segments.h"
#include "ports/host/host.h"

enum { MOST_TASKS = 8, MOST_FRAMES = 1024 };

struct frame {
    uintptr_t sp_before, low;
    uint32_t bytes;
};

static struct player {
    struct mtss_stack *stack;
    struct mtss_task *task;
    struct mtss_registers registers;
    struct frame frames[MOST_FRAMES];
    unsigned depth;
    bool checked; /* frames[depth] has passed its check, and is not built yet */
} players[MOST_TASKS];

static struct mtss_group group;
static unsigned count, guard, grants, refusals;
static uint8_t *memory, *owners;
static size_t memory_bytes;

static uint8_t *owner_of(uintptr_t address)
{
    assert(address - (uintptr_t)memory < memory_bytes);
    return &owners[address - (uintptr_t)memory];
}

static void transfer(uintptr_t low, uintptr_t high, uint8_t from, uint8_t to)
{
    for (uintptr_t address = low; address < high; address++) {
        assert(*owner_of(address) == from);
        *owner_of(address) = to;
    }
    if (to)
        ASAN_UNPOISON_MEMORY_REGION((void *)low, high - low);
    else
        ASAN_POISON_MEMORY_REGION((void *)low, high - low);
}

void mtss_host_granted(const struct mtss_task *task, uintptr_t low, uintptr_t high)
{
    grants++;
    transfer(low, high, 0, task->id);
}

void mtss_host_revoked(const struct mtss_task *task, uintptr_t low, uintptr_t high)
{
    transfer(low, high, task->id, 0);
}

static unsigned number(void)
{
    unsigned value;

    assert(scanf("%u", &value) == 1);
    return value;
}

static struct mtss_stack *make_stack(uintptr_t top, unsigned extra, unsigned size, unsigned page,
                                     bool lends)
{
    struct mtss_stack *stack = calloc(1, mtss_stack_record_bytes(size, page));

    mtss_stack_init(stack, top - size - extra, top, size, page, lends);
    return stack;
}

static void make_group(void)
{
    unsigned page = number(), policy = number(), pool, shapes[MOST_TASKS][3];

    guard = number();
    memory_bytes = pool = number();
    count = number();
    for (unsigned i = 0; i < count; i++) {
        for (unsigned field = 0; field < 3; field++)
            shapes[i][field] = number();
        memory_bytes += shapes[i][0] + MTSS_SEGMENT_EXTRA;
    }
    memory = malloc(memory_bytes);
    owners = calloc(1, memory_bytes);
    ASAN_POISON_MEMORY_REGION(memory, memory_bytes);

    uintptr_t top = (uintptr_t)memory + memory_bytes;
    mtss_group_init(&group, page, policy);
    for (unsigned i = 0; i < count; i++) {
        players[i].stack =
            make_stack(top, MTSS_SEGMENT_EXTRA, shapes[i][0], shapes[i][1], shapes[i][2]);
        mtss_group_add(&group, players[i].stack);
        top = players[i].stack->base;
    }
    if (pool)
        mtss_group_add_pool(&group, make_stack(top, 0, pool, page, true));
}

static uint8_t pattern(const struct player *player, unsigned depth)
{
    return (player - players) * 37 + depth;
}

static void assert_owned(const struct player *player, uintptr_t low, uintptr_t high)
{
    for (; low < high; low++)
        assert(*owner_of(low) == player->task->id);
}

/* Its frames are intact, its limit is true, and it has all that its checks have promised it. */
static void assert_sound(const struct player *player)
{
    const struct mtss_registers *registers = &player->registers;
    uint32_t depth = 0;

    for (unsigned i = 0; i < player->depth; i++) {
        const struct frame *frame = &player->frames[i];

        assert_owned(player, frame->low, frame->low + frame->bytes);
        for (uint32_t byte = 0; byte < frame->bytes; byte++)
            assert(((uint8_t *)frame->low)[byte] == pattern(player, i));
        depth += frame->bytes;
    }
    assert(mtss_depth(&group, player->task) == depth);
    assert_owned(player, registers->limit - player->task->margin, registers->sp);
    assert_owned(player, registers->sp - MTSS_RESERVE, registers->sp);
    assert_owned(player, registers->sp - registers->promise, registers->sp);
}

static void end(struct player *player)
{
    uint8_t id = player->task->id;

    mtss_task_end(&group, player->task);
    for (size_t byte = 0; byte < memory_bytes; byte += 8)
        if (owners[byte] == id)
            transfer((uintptr_t)memory + byte, (uintptr_t)memory + byte + 8, id, 0);
    *player = (struct player){.stack = player->stack};
}

/* A task that has a stack to itself, and stays within it, always finds room. */
static void check(struct player *player, uint32_t need)
{
    struct frame *frame = &player->frames[player->depth];
    bool entitled = !player->stack->lent && mtss_current(player->task) == mtss_first(player->task) &&
                    mtss_depth(&group, player->task) + need <= mtss_stack_size(player->stack);

    *frame = (struct frame){.sp_before = player->registers.sp, .bytes = need};
    player->checked = mtss_host_check(&group, player->task, need);
    assert(player->checked || !entitled);
    refusals += !player->checked;
}

static void push(struct player *player)
{
    struct frame *frame = &player->frames[player->depth];

    mtss_host_push(player->task, frame->bytes);
    frame->low = player->registers.sp;
    memset((void *)frame->low, pattern(player, player->depth++), frame->bytes);
    player->checked = false;
}

/* A step that makes no sense for the task as it is does nothing, so any script is valid. */
static void step(const char *word, struct player *player)
{
    unsigned value = !strcmp(word, "check") || !strcmp(word, "jump") ? number() : 0;

    if (!strcmp(word, "start") && !player->task)
        player->task =
            mtss_host_start(player->stack, player - players + 1, guard, &player->registers);
    else if (!player->task)
        return;
    else if (!strcmp(word, "end"))
        end(player);
    else if (player->checked)
        push(player);
    else if (!strcmp(word, "check") && player->depth < MOST_FRAMES)
        check(player, value);
    else if (!strcmp(word, "return") && player->depth)
        mtss_host_return(player->task, player->frames[--player->depth].sp_before);
    else if (!strcmp(word, "jump") && value && value <= player->depth)
        assert(mtss_host_jump(&group, player->task,
                              player->frames[player->depth -= value].sp_before));
}

int main(void)
{
    char word[16];

    make_group();
    while (scanf("%15s", word) == 1) {
        step(word, &players[number() % count]);
        for (unsigned i = 0; i < count; i++)
            if (players[i].task)
                assert_sound(&players[i]);
    }
    for (unsigned i = 0; i < count; i++)
        if (players[i].task)
            end(&players[i]);
    for (struct mtss_stack *stack = group.stacks; stack; stack = stack->next)
        assert(!stack->lent && !stack->high && !stack->resident.borrowed);
    printf("%u %u\n", grants, refusals);
    return 0;
}
