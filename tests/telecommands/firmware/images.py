"""Firmware files, as a toolchain writes them."""

import struct

import bincopy


def binfile(*parts):
    file = bincopy.BinFile()
    for address, data in parts:
        file.add_binary(data, address)
    return file


def intel(*records):
    return "".join(bincopy.pack_ihex(kind, at, len(data), data) + "\n" for kind, at, data in records).encode()


def elf(load_address, data):
    """One section that runs in RAM and is loaded from flash, as initialised data is."""
    ram, end = 0x2000_0000, 84 + len(data)
    header = struct.pack("<HHIIIIIHHHHHH", 2, 40, 1, 0, 52, end, 0, 52, 32, 1, 40, 3, 2)
    segment = struct.pack("<8I", 1, 84, ram, load_address, len(data), len(data), 6, 4)
    section = struct.pack("<10I", 0, 1, 3, ram, 84, len(data), 0, 0, 4, 0)
    names = struct.pack("<10I", 0, 3, 0, 0, end, 1, 0, 0, 1, 0)
    return b"\x7fELF\x01\x01\x01" + bytes(9) + header + segment + data + bytes(40) + section + names


def stripped_elf(load_address, data):
    """With no section table, as `sstrip` leaves it."""
    whole = elf(load_address, data)
    return whole[:32] + bytes(4) + whole[36:48] + bytes(4) + whole[52 : 84 + len(data)]
