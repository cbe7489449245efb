"""The published files: their names, their checksums and where they are."""

import hashlib

ARCHIVE_URL = "http://math.bu.edu/people/kolaczyk/datasets/epilepsy.zip"
MIRROR_URL = (
    "https://raw.githubusercontent.com/sotirismos/bci-signal-processing-msc/"
    "44b4edc26433d12ba1dc2097034e2c8a69cb0d5e/data/"
)

SFREQ = 400.0
SHAPE = (76, 4000)  # (n_channels, n_times)

# Git blob hashes of the mirror's files, in the order of the epochs.
CHECKSUMS = {
    "sz1_pre.dat": "9c69270d80385d06100ef85c17e4e22beb5b510d",
    "sz1_ict.dat": "37722c697a384e397c1bc038bf2e3322fc088a80",
    "sz2_pre.dat": "b5b1ece7b6f07f1813f1003840af3d9378eddd4a",
    "sz2_ict.dat": "5203896d3b2ed5993b6640beec9086dda8cc9d61",
    "sz3_pre.dat": "815ba193a3b0c330584fb727d917385afc0d3839",
    "sz3_ict.dat": "79c11fd45ebf52f3a23d0743b44cbb069edf6593",
    "sz4_pre.dat": "e656bf1a82caaa3388fc52752a9c099f7188eedd",
    "sz4_ict.dat": "a87f57806dbfcb50051e1c1819827368a42b916f",
    "sz5_pre.dat": "0f35ee563c6cbc772be44949b04dc73e81c16d93",
    "sz5_ict.dat": "544748266dc817d71da542331cc048247b314892",
    "sz6_pre.dat": "c809e935b6b2e113ce765a5d22160c766c07844b",
    "sz6_ict.dat": "789009f4e860dec1c6f3056a37662f868d03e58c",
    "sz7_pre.dat": "2e91ee0d01dbd74d4fdff72d089c0e0f58a86bc6",
    "sz7_ict.dat": "7915841ea845c263394dad8dbf87c2d70cb06096",
    "sz8_pre.dat": "986de82694a9fc9fdd4e84bcb11002c7862f337c",
    "sz8_ict.dat": "02baf916c37d660a068b3316a8edaf6324e074b1",
}


def with_unix_line_ends(content: bytes) -> bytes:
    """Turn CRLF into LF."""
    return content.replace(b"\r\n", b"\n") if b"\r" in content else content


def is_published(name: str, content: bytes) -> bool:
    """Tell whether these bytes are the published file, line ends aside."""
    content = with_unix_line_ends(content)
    digest = hashlib.sha1(b"blob %d\0" % len(content), usedforsecurity=False)
    digest.update(content)
    return digest.hexdigest() == CHECKSUMS[name]
