"""One DICOM file: its header, held against the bytes that follow, and its pixels a frame at a time."""

import io
import math
import struct
import zlib
from functools import cached_property
from types import ModuleType
from typing import IO, Any

import numpy as np

from fftsge._runtime import check_memory
from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images.formats._dicom_codecs import FRAME_STARTS, decode_jpeg, decode_rle
from fftsge.images.formats._listing import Entry
from fftsge.images.formats._voxels import COPY_AGAIN, SAVE_SMALLER, check_size, cut_short

_MOST_FRAMES = 100_000
_PIXEL_KEYWORDS = {0x7FE00010: "PixelData", 0x7FE00008: "FloatPixelData", 0x7FE00009: "DoubleFloatPixelData"}
_TYPE_NAMES = [f"{name}\0\0".encode() for name in ("OB", "OW", "OF", "OD", "UN")]
_ITEM = b"\xfe\xff\x00\xe0"
_DENSEST_RLE = 64


class DicomFile:
    def __init__(self, pydicom: ModuleType, entry: Entry) -> None:
        self._pydicom, self.entry = pydicom, entry
        if not entry.size:
            raise InputError(f"the file is empty. {COPY_AGAIN}")
        with entry.open() as file:
            stream = _Clipped(file, entry.size)
            self._check_deflated(stream)
            self.header: Any = pydicom.dcmread(stream, stop_before_pixels=True, force=True)
            self._end_of_header = stream.tell()
        self.header.buffer = None  # which would keep a deflated file's pixels
        self.syntax = self.header.file_meta.get("TransferSyntaxUID") or pydicom.uid.ImplicitVRLittleEndian
        self.frames = int(self.header.get("NumberOfFrames") or 1)
        self._index: list[list[range]] = []

    @property
    def is_image(self) -> bool:
        return all(self.header.get(keyword) for keyword in ("Rows", "Columns", "BitsAllocated"))

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        """Of a frame: rows, columns, samples."""
        return int(self.header.Rows), int(self.header.Columns), int(self.header.get("SamplesPerPixel") or 1)

    def admit(self) -> None:
        """Find the pixels and their type, and refuse a header that promises more than there is."""
        if not self.syntax.is_transfer_syntax or (self.syntax.is_encapsulated and not self._is_decodable()):
            raise InputError(f"its compression, {self.syntax.name}, cannot be read. Export it uncompressed.")
        with self.open() as file:
            length = self._find_pixels(file)
            held = self._size - self._start
            whole = (self.shape[1], self.shape[0], self.frames)
            frame_bytes = math.prod(self.shape) * self.header.BitsAllocated / 8
            if not self.syntax.is_encapsulated:
                frame_bytes *= 2 / 3 if self.header.get("PhotometricInterpretation") == "YBR_FULL_422" else 1
                if min(length, held) < (needed := math.ceil(frame_bytes * self.frames)):
                    raise cut_short(whole, needed, min(length, held))
                if length >= needed + max(frame_bytes, 2):
                    raise self._disagreement(int(length // frame_bytes))
            elif self.syntax == self._pydicom.uid.RLELossless and frame_bytes * self.frames > _DENSEST_RLE * held:
                raise cut_short(whole, math.ceil(frame_bytes * self.frames / _DENSEST_RLE), held)
            elif self.frames > 1:
                self._fragments(file)
        if not 0 < self.frames <= _MOST_FRAMES:
            raise InputError(f"it states {self.frames:,} frames, and the limit is {_MOST_FRAMES:,}. {COPY_AGAIN}")

    def open(self) -> IO[bytes]:
        if not self.syntax.is_deflated:
            self._size = self.entry.size
            return self.entry.open()
        with self.entry.open() as file:
            inflated = self._pydicom.dcmread(file, stop_before_pixels=True, force=True).buffer
        rest, self._end_of_header = inflated.read(), 0
        self._size = len(rest)
        return io.BytesIO(rest)

    def frame(self, file: IO[bytes], number: int) -> np.ndarray:
        """The pixels `[row, column, sample]`, grey or RGB, from what `open` gave."""
        check_size(self.shape[1::-1], 4 * self.shape[2] * self.dtype.itemsize, SAVE_SMALLER)
        pixels, header = self._pydicom.pixels, self.header
        if not self.syntax.is_encapsulated:
            options = pixels.as_pixel_options(header, pixel_keyword=self._keyword, pixel_vr=self._vr)
            file.seek(self._start)
            return pixels.get_decoder(self.syntax).as_array(file, index=number, **options)[0].reshape(self.shape)
        data = b"".join(_read(file, fragment) for fragment in self._fragments(file)[number])
        bits = header.get("BitsStored") or header.BitsAllocated
        if self.syntax == self._pydicom.uid.RLELossless:
            frame = decode_rle(data, self.shape, self.dtype, bits)
        else:
            frame = decode_jpeg(data, self.shape, self.dtype, bits)
        # A JFIF marker means luminance and chrominance, whatever the DICOM header says.
        is_jfif = self.syntax == self._pydicom.uid.JPEGBaseline8Bit and data[6:10] == b"JFIF"
        if self.shape[2] == 3 and (is_jfif or str(header.get("PhotometricInterpretation")).startswith("YBR_FULL")):
            return pixels.convert_color_space(frame, "YBR_FULL", "RGB")
        return frame

    def _is_decodable(self) -> bool:
        uid = self._pydicom.uid
        jpegs = (*uid.JPEGTransferSyntaxes, *uid.JPEGLSTransferSyntaxes, *uid.JPEG2000TransferSyntaxes)
        return self.syntax in (*jpegs, uid.RLELossless)

    def _check_deflated(self, stream: "_Clipped") -> None:
        """pydicom inflates such a file whole, even for its header."""
        reader = self._pydicom.filereader
        reader.read_preamble(stream, force=True)
        meta = reader.read_dataset(stream, False, True, stop_when=lambda tag, *_: tag.group != 2)
        if meta.get("TransferSyntaxUID") == self._pydicom.uid.DeflatedExplicitVRLittleEndian:
            inflater, size = zlib.decompressobj(-zlib.MAX_WBITS), 0
            while not inflater.eof and (packed := stream.read(1 << 13)):
                size += len(inflater.decompress(packed))
                check_memory(3 * size, "unpacking it", SAVE_SMALLER)
        stream.seek(0)

    def _find_pixels(self, file: IO[bytes]) -> int:
        """Returns their stated length in bytes."""
        file.seek(self._end_of_header)
        tag = file.read(12).ljust(12, b"\0")
        # Some files misstate whether they name types. No name can pass for a length, which is even.
        is_named = tag[4:8] in _TYPE_NAMES
        self._vr, self._start = tag[4:6].decode() if is_named else "OW", self._end_of_header + 8 + 4 * is_named
        order = "<" if self.syntax.is_little_endian else ">"
        group, element, length = struct.unpack_from(f"{order}HH{4 * is_named}xI", tag)
        if (keyword := _PIXEL_KEYWORDS.get(group << 16 | element)) is None or self._start > self._size:
            lacking = format_shape((self.shape[1], self.shape[0], self.frames))
            raise InputError(f"it is truncated: it lacks its {lacking} pixels. {COPY_AGAIN}")
        self._keyword = keyword
        kind = "f" if "Float" in keyword else "i" if self.header.get("PixelRepresentation") else "u"
        self.dtype = np.dtype(f"{kind}{math.ceil(self.header.BitsAllocated / 8)}")
        return length

    def _fragments(self, file: IO[bytes]) -> list[list[range]]:
        """The bytes of each compressed frame. They are items after a table of offsets, which may be empty."""
        if self._index:
            return self._index
        items, starts = [], []
        file.seek(self._start)
        while (head := file.read(8))[:4] == _ITEM:
            items.append(item := range(file.tell(), file.tell() + int.from_bytes(head[4:], "little")))
            if len(head) < 8 or item.stop > self._size or len(items) > 10 * _MOST_FRAMES:
                raise InputError(f"its compressed pixels are truncated or damaged. {COPY_AGAIN}")
            starts.append(file.read(min(len(item), 8)).startswith(FRAME_STARTS))
            file.seek(item.stop)
        frames: list[list[range]] = []
        for item, starts_a_frame in zip(items[1:], starts[1:], strict=True):
            if not frames or starts_a_frame or len(items) - 1 == self.frames:
                frames.append([])
            frames[-1].append(item)
        if len(frames) != self.frames:
            raise self._disagreement(len(frames))
        self._index = frames
        return frames

    def _disagreement(self, frames: int) -> InputError:
        return InputError(
            f"it is truncated, or its header is wrong: it promises {self.frames:,} frames of "
            f"{format_shape(self.shape[1::-1])} pixels, and holds {frames:,}. {COPY_AGAIN}"
        )


class _Clipped:
    """A file that never sets aside more than it holds, whatever length a damaged element states."""

    def __init__(self, file: IO[bytes], size: int) -> None:
        self._file, self._size, self.seek, self.tell = file, size, file.seek, file.tell

    def read(self, count: int = -1) -> bytes:
        return self._file.read(min(count, self._size))


def _read(file: IO[bytes], part: range) -> bytes:
    file.seek(part.start)
    return file.read(len(part))
