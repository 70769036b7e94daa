"""Copies standard input over TCP to standard output: `transfer.py take ADDRESS`, and `transfer.py give ADDRESS`."""

import shutil
import socket
import sys
import time

role, address = sys.argv[1], (sys.argv[2], 5001)
if role == "take":
    with socket.create_server(address) as server, server.accept()[0] as connection:
        shutil.copyfileobj(connection.makefile("rb"), sys.stdout.buffer)
else:
    while (connection := socket.socket()).connect_ex(address):
        connection.close()
        time.sleep(0.2)
    connection.sendall(sys.stdin.buffer.read())
    connection.close()
