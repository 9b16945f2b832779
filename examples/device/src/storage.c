/* littlefs: appends a record to a log on a disk in RAM, and reads it back. */
#include <string.h>

#include "lfs.h"

#include "jobs.h"

enum { BLOCK_BYTES = 512, BLOCKS = 32, CACHE_BYTES = 64, RECORDS = 16 };

static uint8_t disk[BLOCKS][BLOCK_BYTES];
static uint8_t read_cache[CACHE_BYTES], write_cache[CACHE_BYTES], file_cache[CACHE_BYTES];
static uint32_t lookahead[2];

static int disk_read(const struct lfs_config *config, lfs_block_t block, lfs_off_t offset,
                     void *data, lfs_size_t size)
{
    (void)config;
    memcpy(data, &disk[block][offset], size);
    return LFS_ERR_OK;
}

static int disk_write(const struct lfs_config *config, lfs_block_t block, lfs_off_t offset,
                      const void *data, lfs_size_t size)
{
    (void)config;
    memcpy(&disk[block][offset], data, size);
    return LFS_ERR_OK;
}

static int disk_erase(const struct lfs_config *config, lfs_block_t block)
{
    memset(disk[block], 0xFF, config->block_size);
    return LFS_ERR_OK;
}

static int disk_sync(const struct lfs_config *config)
{
    (void)config;
    return LFS_ERR_OK;
}

static const struct lfs_config config = {
    .read = disk_read,
    .prog = disk_write,
    .erase = disk_erase,
    .sync = disk_sync,
    .read_size = 16,
    .prog_size = 16,
    .block_size = BLOCK_BYTES,
    .block_count = BLOCKS,
    .block_cycles = 100,
    .cache_size = CACHE_BYTES,
    .lookahead_size = sizeof lookahead,
    .read_buffer = read_cache,
    .prog_buffer = write_cache,
    .lookahead_buffer = lookahead,
};

bool storage_round(unsigned round)
{
    static const struct lfs_file_config file_config = {.buffer = file_cache};
    static lfs_t lfs;
    if (round == 0 && (lfs_format(&lfs, &config) || lfs_mount(&lfs, &config)))
        return false;

    lfs_file_t file;
    unsigned record[8] = {round}, stored[8];
    const lfs_soff_t size = sizeof record, place = round % RECORDS * size;
    if (lfs_file_opencfg(&lfs, &file, "log", LFS_O_RDWR | LFS_O_CREAT, &file_config))
        return false;
    bool is_right = lfs_file_seek(&lfs, &file, place, LFS_SEEK_SET) == place &&
                    lfs_file_write(&lfs, &file, record, size) == size &&
                    lfs_file_seek(&lfs, &file, place, LFS_SEEK_SET) == place &&
                    lfs_file_read(&lfs, &file, stored, size) == size &&
                    memcmp(stored, record, size) == 0;
    return lfs_file_close(&lfs, &file) == LFS_ERR_OK && is_right;
}
