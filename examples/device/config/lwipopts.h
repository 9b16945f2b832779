/* One task owns lwIP, and uses UDP over the loopback interface. */
#define NO_SYS               1
#define SYS_LIGHTWEIGHT_PROT 0
#define MEM_ALIGNMENT        4
#define MEM_SIZE             4096
#define LWIP_NETIF_LOOPBACK  1
#define LWIP_HAVE_LOOPIF     1

#define LWIP_ARP      0
#define LWIP_ICMP     0
#define LWIP_TCP      0
#define LWIP_NETCONN  0
#define LWIP_SOCKET   0
#define LWIP_STATS    0
#define IP_FRAG       0
#define IP_REASSEMBLY 0
