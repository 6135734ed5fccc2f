"""Protects or unprotects packets with libsrtp: libsrtp.py OPERATION SUITE KEY, with a packet in hex on each line."""
import base64
import ctypes as c
import sys


class Policy(c.Structure):  # srtp_policy_t
    _fields_ = [
        ("ssrc_type", c.c_int), ("ssrc", c.c_uint), ("rtp", c.c_int * 6), ("rtcp", c.c_int * 6), ("key", c.c_char_p),
        ("keys", c.c_void_p), ("key_count", c.c_ulong), ("ekt", c.c_void_p), ("window", c.c_ulong), ("repeat", c.c_int),
        ("extensions", c.c_void_p), ("extension_count", c.c_int), ("next", c.c_void_p),
    ]


SUITES = {
    "AES_CM_128_HMAC_SHA1_80": "rtp_default", "AES_256_CM_HMAC_SHA1_80": "aes_cm_256_hmac_sha1_80",
    "AEAD_AES_128_GCM": "aes_gcm_128_16_auth", "AEAD_AES_256_GCM": "aes_gcm_256_16_auth",
}
ANY_INBOUND, ANY_OUTBOUND = 2, 3


def check(status, what):
    if status != 0:
        sys.exit(f"libsrtp: {what}: error {status}")


operation, suite, key = sys.argv[1:]
lib = c.CDLL("libsrtp2.so.1")
check(lib.srtp_init(), "init")
policy = Policy(ssrc_type=ANY_INBOUND if operation.startswith("un") else ANY_OUTBOUND, key=base64.b64decode(key))
for part in policy.rtp, policy.rtcp:
    getattr(lib, "srtp_crypto_policy_set_" + SUITES[suite])(c.byref(part))
session = c.c_void_p()
check(lib.srtp_create(c.byref(session), c.byref(policy)), "create")
for line in sys.stdin:
    packet = bytes.fromhex(line)
    buffer, size = c.create_string_buffer(packet, 2048), c.c_int(len(packet))
    check(getattr(lib, "srtp_" + operation)(session, buffer, c.byref(size)), line.strip())
    print(buffer.raw[:size.value].hex())
