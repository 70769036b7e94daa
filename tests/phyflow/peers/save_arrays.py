"""Saves the samples of air.npy in every way that NumPy, SciPy and Python's archivers offer, into good/ and bad/."""

import gzip
import lzma
import os
import tarfile
import zipfile

import numpy as np
from scipy.io import savemat

x = np.load("air.npy")
pairs = np.stack([x.real, x.imag], axis=1)
os.mkdir("good")
os.mkdir("bad")

for dtype in ["f2", "f4", ">f8", "longdouble", "i1", "u1", ">i2", "u2", "i4", "i8", "u8"]:
    kind = np.dtype(dtype)
    numbers = pairs if kind.kind == "f" else np.round(25 * pairs * (1 if kind.itemsize == 1 else 200))
    numbers = (numbers + (2 ** (8 * min(kind.itemsize, 2) - 1) if kind.kind == "u" else 0)).astype(kind)
    name = dtype.replace(">", "big")
    np.save(f"good/{name}.npy", numbers)
    np.save(f"good/{name}-fortran.npy", np.asfortranarray(numbers))
    np.save(f"good/{name}-rows.npy", np.ascontiguousarray(numbers.T))
    np.save(f"good/{name}-rows-fortran.npy", numbers.T)
    if dtype not in ["f2", "longdouble"]:
        savemat(f"good/{name}.mat", {"iq": numbers}, do_compression=kind.itemsize > 2)
np.save("good/long-complex.npy", x.astype(np.clongdouble))
np.save("good/row.npy", x.astype(">c16")[None, :])
np.savez("good/one.npz", x)
np.savez_compressed("good/packed.npz", samples=x, fs=20e6, note="text")
np.savez("good/apart.npz", Q=x.imag, I=x.real, t=np.arange(len(x)))
savemat("good/v4.mat", {"x": x.astype(complex), "note": "text"}, format="4")
savemat("good/v6.mat", {"note": "text", "x": x, "settings": {"gain": 3}, "Fs": 20e6}, oned_as="column")
savemat("good/v7.mat", {"x": x.astype(complex), "cells": np.array([1, "a"], dtype=object)}, do_compression=True)
np.savetxt("good/columns.txt", pairs, header="made by NumPy")
np.savetxt("good/rows.csv", pairs.T, delimiter=",")
np.savetxt("good/complex.txt", x)

with tarfile.open("air.sigmf") as archive, zipfile.ZipFile("good/a.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as zipped:
    for member in archive:
        zipped.writestr(member.name, archive.extractfile(member).read())
with open("air.sigmf", "rb") as archive:
    whole = archive.read()
for module, ending in [(gzip, "gz"), (lzma, "xz")]:
    with module.open(f"good/a.sigmf.{ending}", "wb") as packed:
        packed.write(whole)

np.savez("bad/two.npz", sent=np.zeros_like(x), heard=x)
savemat("bad/two.mat", {"sent": np.zeros_like(x), "heard": x})
with open("bad/bomb.sigmf.gz", "wb") as bomb:
    bomb.write(gzip.compress(bytes(1 << 24)) * 65)
