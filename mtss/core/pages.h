/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The page allocator.  It knows nothing of Linux, addresses or stack pointers:
 * the caller says how many pages of each area may be lent.
 *
 *	page 0			     high	lendable	pages
 *	| lent | hole | lent | lent | free | free | the lender's frames |
 *
 * Pages are lent from the end that the lender reaches last.  Every operation
 * reads each page of each area at most three times.
 */
#ifndef MTSS_PAGES_H
#define MTSS_PAGES_H

#define MTSS_FREE_PAGE 0

struct mtss_area {
	struct mtss_area *next;
	unsigned char *owner;		/* of each page, or MTSS_FREE_PAGE */
	unsigned int pages;
	unsigned int lendable;		/* no page from here up may be lent */
	unsigned int lent;
	unsigned int high;		/* the thesis's overflow pointer */
	unsigned int first_free;	/* no page below it is free */
	unsigned int rank;		/* a lower rank lends first */
	unsigned int shift;		/* a page has 1 << shift bytes */
};

struct mtss_extent {
	struct mtss_area *area;
	unsigned int first;
	unsigned int count;
};

static inline unsigned int mtss_pages_for(const struct mtss_area *area, unsigned int bytes)
{
	return ((bytes - 1) >> area->shift) + 1;
}

enum mtss_lender {
	MTSS_FEWEST_LENT,
	MTSS_MOST_FREE,
	/* Fewest lent, but search every area as if each had been refused. */
	MTSS_FEWEST_LENT_SLOWLY,
};

/* Find the lowest gap of at least @least pages, and up to @most of them. */
int mtss_pages_find(struct mtss_area *area, unsigned int least, unsigned int most,
		    struct mtss_extent *found);

/*
 * The same in the best lender of a list, for @bytes and up to @spare bytes more.
 * Each area has its own size of page, so lenders are compared in bytes.
 */
int mtss_pages_choose(struct mtss_area *areas, enum mtss_lender policy,
		      unsigned int bytes, unsigned int spare, struct mtss_extent *found);

/* Are all @count pages just below @page free? */
int mtss_pages_free_below(const struct mtss_area *area, unsigned int page,
			  unsigned int count);

void mtss_pages_take(const struct mtss_extent *extent, unsigned char owner);

/* Free those pages of @extent that @owner holds, and return their number. */
unsigned int mtss_pages_give(const struct mtss_extent *extent, unsigned char owner);

#endif
