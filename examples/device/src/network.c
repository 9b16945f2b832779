/* lwIP: sends a UDP datagram over the loopback interface to a server that echoes it. */
#include "lwip/init.h"
#include "lwip/netif.h"
#include "lwip/sys.h"
#include "lwip/udp.h"

#include "FreeRTOS.h"
#include "task.h"

#include "jobs.h"

enum { ECHO_PORT = 7 };

static struct udp_pcb *client;
static unsigned echoed;

u32_t sys_now(void)
{
    return xTaskGetTickCount() * portTICK_PERIOD_MS;
}

static void on_request(void *unused, struct udp_pcb *server, struct pbuf *packet,
                       const ip_addr_t *sender, u16_t port)
{
    (void)unused;
    udp_sendto(server, packet, sender, port);
    pbuf_free(packet);
}

static void on_reply(void *unused, struct udp_pcb *pcb, struct pbuf *packet,
                     const ip_addr_t *sender, u16_t port)
{
    (void)unused, (void)pcb, (void)sender, (void)port;
    pbuf_copy_partial(packet, &echoed, sizeof echoed, 0);
    pbuf_free(packet);
}

static bool open_sockets(void)
{
    lwip_init();
    struct udp_pcb *server = udp_new();
    client = udp_new();
    if (!server || !client || udp_bind(server, IP_ANY_TYPE, ECHO_PORT) != ERR_OK)
        return false;
    udp_recv(server, on_request, NULL);
    udp_recv(client, on_reply, NULL);
    return true;
}

bool network_round(unsigned round)
{
    static const ip_addr_t loopback = IPADDR4_INIT_BYTES(127, 0, 0, 1);
    unsigned token = round + 1;
    if (round == 0 && !open_sockets())
        return false;
    struct pbuf *packet = pbuf_alloc(PBUF_TRANSPORT, sizeof token, PBUF_RAM);
    if (!packet)
        return false;
    pbuf_take(packet, &token, sizeof token);
    udp_sendto(client, packet, &loopback, ECHO_PORT);
    pbuf_free(packet);
    netif_poll_all();
    return echoed == token;
}
