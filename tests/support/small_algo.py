"""A FIX client that starts in an instant, for experiments: it buys IBM at the market once, and answers TestRequests.

python small_algo.py PORT SHARES [HABIT...]. The habits are ways to behave badly.
"""

import os
import signal
import socket
import sys
import time

port, shares, *habits = sys.argv[1:]
number = 0


def send(kind, fields=""):
    global number
    number += 1
    body = f"35={kind}|49=ALGO|56=EDGX|34={number}|52={time.strftime('%Y%m%d-%H:%M:%S', time.gmtime())}|{fields}"
    data = f"8=FIX.4.2|9={len(body)}|{body}".replace("|", "\x01").encode()
    line.sendall(data + b"10=%03d\x01" % (sum(data) % 256))


def messages():
    data = b""
    while chunk := line.recv(65_536):
        data += chunk
        while (end := data.find(b"\x0110=")) >= 0 and len(data) >= end + 8:
            message, data = data[:end], data[end + 8 :]
            yield dict(field.split("=", 1) for field in message.decode().split("\x01"))


if "stubborn" in habits:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
if "daemon" in habits and not os.fork():
    os.setsid()
    if not os.fork():
        time.sleep(600)
    os._exit(0)
print("seed", os.environ["SANDBOOK_SEED"], *habits)
if "silent" in habits:
    time.sleep(600)

line = socket.create_connection(("127.0.0.1", int(port)))
line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
send("A", "98=0|108=30|")
for message in messages():
    if message["35"] == "A":
        now = time.strftime("%Y%m%d-%H:%M:%S", time.gmtime())
        send("D", f"11=ONE|21=1|55=IBM|54=1|38={shares}|40=1|47=A|59=3|60={now}|")
    elif message["35"] == "1":
        send("0", f"112={message['112']}|")
    elif message["35"] == "5":
        if "leave" not in habits:
            send("5")
        break
    elif message["35"] == "8" and message["151"] == "0":
        if f"crash-on-{os.environ['SANDBOOK_SEED']}" in habits:
            print("<b>out of cheese</b>", file=sys.stderr)
            sys.exit(3)
        if "hang" in habits:
            time.sleep(600)
        if "leave" in habits:
            send("5")
if "stay" in habits:
    time.sleep(600)
