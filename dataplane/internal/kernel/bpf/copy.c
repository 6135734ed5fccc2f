// Copies a UDP datagram to further addresses as it leaves a device. `make generate` compiles this into copy.o.
//
// The dataplane writes a job, arms it, and sends the datagram to its first listener in the ordinary way. The program
// keeps nothing from one datagram to the next, and lets every packet go on as it came.
//
// It writes through helpers alone. One direct write would have the kernel copy every cloned packet on the device, which
// is all of TCP, before the program starts.

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/pkt_cls.h>
#include <linux/udp.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define INLINE static __always_inline

// job_linux.go has these constants and structures too.
#define JOBS 32
#define MAX_COPIES 255

enum { IDLE, ARMED, RUNNING, DONE };

// A target is the bytes that differ between copies, as they lie in a packet: the destination, of which IPv4 has only
// the last word, and then both ports.
struct target {
	__u32 ip[4];
	__u32 ports;
};

struct job {
	__u32 state;
	__u32 device;
	__u64 socket; // its cookie, which no other socket has or can choose
	__u32 source[4];
	__u32 head[3]; // of the payload
	__u32 length;  // of the payload
	__u32 copies;
	__u32 failed;
	struct target targets[MAX_COPIES + 2]; // the datagram's own, the copies', and its own again
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, JOBS);
	__type(key, __u32);
	__type(value, struct job);
} mcptt_jobs SEC(".maps");

#define DONT_FRAGMENT 0x4000
#define UDP_AT(ipv6) (ETH_HLEN + ((ipv6) ? sizeof(struct ipv6hdr) : sizeof(struct iphdr)))
#define FIRST_WORD(ipv6) ((ipv6) ? 0 : 3)

struct datagram {
	struct udphdr udp;
	__u32 head[3];
};

// change is what replacing a word adds to a one's complement sum (RFC 1624).
INLINE __u64 change(__u32 from, __u32 to) { return (__u64)(__u32)~from + to; }

INLINE __u32 fold(__u64 sum)
{
	sum = (sum >> 32) + (__u32)sum;
	return (sum >> 32) + sum;
}

// readdress leaves the checksums to helpers, which know whether the device is to finish UDP's. If so, the field holds
// the sum of the pseudo-header, in which the address counts and the ports do not.
INLINE long readdress(struct __sk_buff *skb, const struct target *from, const struct target *to, const int ipv6)
{
	const __u32 size = (4 - FIRST_WORD(ipv6)) * 4, check = UDP_AT(ipv6) + offsetof(struct udphdr, check);
	__u64 sum = 0;
#pragma unroll
	for (int i = FIRST_WORD(ipv6); i < 4; i++)
		sum += change(from->ip[i], to->ip[i]);
	const __u32 address = fold(sum), ports = fold(change(from->ports, to->ports));

	return bpf_skb_store_bytes(skb, UDP_AT(ipv6) - size, &to->ip[FIRST_WORD(ipv6)], size + sizeof(to->ports), 0) ||
	       (!ipv6 && bpf_l3_csum_replace(skb, ETH_HLEN + offsetof(struct iphdr, check), 0, address, 0)) ||
	       bpf_l4_csum_replace(skb, check, 0, address, BPF_F_MARK_MANGLED_0 | BPF_F_PSEUDO_HDR) ||
	       bpf_l4_csum_replace(skb, check, 0, ports, BPF_F_MARK_MANGLED_0);
}

struct run {
	struct __sk_buff *skb;
	struct job *job;
	__u64 broken; // the packet is addressed to nobody knows whom
};

// step gives the packet the next target, and sends a copy unless that is its own again. It returns 1 to end the loop.
INLINE long step(__u64 i, struct run *run, const int ipv6)
{
	struct __sk_buff *skb = run->skb;
	struct job *job = run->job;
	if (i > MAX_COPIES)
		return 1;
	const struct target *from = &job->targets[i];
	if (readdress(skb, from, from + 1, ipv6)) {
		job->failed += job->copies - i + 1; // with the datagram itself
		run->broken = 1;
		return 1;
	}
	if (i < job->copies && bpf_clone_redirect(skb, job->device, 0))
		job->failed++;
	return 0;
}

static long step4(__u64 i, struct run *run) { return step(i, run, 0); }
static long step6(__u64 i, struct run *run) { return step(i, run, 1); }

// matches fails for a datagram that NAT has changed, or that has taken another way than the copies should.
INLINE int matches(const struct job *job, const struct __sk_buff *skb, const struct datagram *d, const int ipv6)
{
	const int words = 4 - FIRST_WORD(ipv6);
	const __u32 *ports = (const __u32 *)d, *destination = ports - words, *source = destination - words;
	__u32 differs = (job->device ^ skb->ifindex) | (job->targets[0].ports ^ *ports) |
			(job->length ^ (skb->len - UDP_AT(ipv6) - sizeof(d->udp)));
#pragma unroll
	for (int i = 0; i < words; i++)
		differs |= (job->source[FIRST_WORD(ipv6) + i] ^ source[i]) | (job->targets[0].ip[FIRST_WORD(ipv6) + i] ^ destination[i]);
#pragma unroll
	for (int i = 0; i < 3; i++)
		differs |= job->head[i] ^ d->head[i];
	return !differs;
}

INLINE int serve(struct __sk_buff *skb, const struct datagram *d, const int ipv6)
{
	const __u8 *udp = (const __u8 *)d;
	__u32 key = (udp[-1] ^ udp[3]) % JOBS; // the last bytes of the destination and its port
	struct job *job = bpf_map_lookup_elem(&mcptt_jobs, &key);
	if (!job || job->state != ARMED) // the copies come by here too
		return TC_ACT_UNSPEC;
	const __u64 socket = bpf_get_socket_cookie(skb);
	if (socket != job->socket || __sync_val_compare_and_swap(&job->state, ARMED, RUNNING) != ARMED)
		return TC_ACT_UNSPEC;
	// Only now can the job not be withdrawn and written anew.
	if (socket != *(volatile __u64 *)&job->socket || !matches(job, skb, d, ipv6)) {
		__sync_lock_test_and_set(&job->state, ARMED);
		return TC_ACT_UNSPEC;
	}
	struct run run = {skb, job, 0};
	bpf_set_hash_invalid(skb); // or the copies would be queued as one flow
	bpf_loop(job->copies + 1, ipv6 ? step6 : step4, &run, 0);
	__sync_lock_test_and_set(&job->state, DONE);
	return run.broken ? TC_ACT_SHOT : TC_ACT_UNSPEC;
}

SEC("tcx/egress")
int mcptt_copy(struct __sk_buff *skb)
{
	const void *data = (void *)(long)skb->data, *end = (void *)(long)skb->data_end;
	if (skb->protocol == bpf_htons(ETH_P_IP)) {
		const struct iphdr *ip = data + ETH_HLEN;
		const struct datagram *d = data + UDP_AT(0);
		// Copies share the IPv4 ID, which is harmless only where nothing is reassembled (RFC 6864).
		if ((void *)(d + 1) <= end && ip->protocol == IPPROTO_UDP && ip->ihl == 5 && ip->frag_off == bpf_htons(DONT_FRAGMENT))
			return serve(skb, d, 0);
	} else if (skb->protocol == bpf_htons(ETH_P_IPV6)) {
		const struct ipv6hdr *ip = data + ETH_HLEN;
		const struct datagram *d = data + UDP_AT(1);
		if ((void *)(d + 1) <= end && ip->nexthdr == IPPROTO_UDP)
			return serve(skb, d, 1);
	}
	return TC_ACT_UNSPEC;
}

char _license[] SEC("license") = "Apache-2.0";
