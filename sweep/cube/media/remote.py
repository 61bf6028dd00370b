"""A folder behind an fsspec URL."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any

import fsspec
from fsspec.asyn import sync

from sweep.cube.media.base import PARTIAL, Fence, Medium, Stages
from sweep.errors import CubeError

AT_ONCE = 32
"""Requests that are under way together."""


class Remote(Medium):
    def __init__(self, url: str, **options: Any) -> None:
        try:
            self.files, self.root = fsspec.url_to_fs(url, use_listings_cache=False, **options)
        except (ImportError, ValueError) as error:
            raise CubeError(f"{url} cannot be used: {error}") from None
        # The lock and the staged copy lie beside the cube, where they would be other buckets.
        if self.files.async_impl and "/" not in self.root.strip("/"):
            raise CubeError(f"{url} is a whole bucket. Use {url}/NAME.zarr.")

    def _together(self, request: Callable[[Any], Awaitable[Any]], items: Sequence[Any]) -> Any:
        """Each item's answer. After a failure no request is begun, and none is left under way."""
        answers: list[Any] = [None] * len(items)
        waiting, failures = iter(enumerate(items)), []

        async def lane() -> None:
            for at, item in waiting:
                try:
                    answers[at] = await request(item)
                except Exception as error:
                    failures.append(error)
                if failures:
                    return

        async def lanes() -> None:
            await asyncio.gather(*(lane() for _ in range(min(AT_ONCE, len(items)))))

        sync(self.files.loop, lanes)
        if failures:
            raise failures[0]
        return answers

    def exists(self) -> bool:
        with suppress(FileNotFoundError):
            return bool(self.files.isfile(self.root) or self.files.ls(self.root))
        return False

    def sizes(self) -> dict[str, int]:
        found = self.files.find(self.root, detail=True)
        return {path[len(self.root) + 1 :]: info["size"] for path, info in found.items()}

    def read(self, keys: Sequence[str]) -> list[bytes | None]:
        def one(key: str) -> bytes | None:
            with suppress(FileNotFoundError, NotADirectoryError):
                return self.files.cat_file(f"{self.root}/{key}")
            return None

        async def request(key: str) -> bytes | None:
            with suppress(FileNotFoundError):
                return await self.files._cat_file(f"{self.root}/{key}")
            return None

        return self._together(request, keys) if self.files.async_impl else list(map(one, keys))

    def write(self, stages: Stages, durable: bool, fence: Fence | None) -> None:
        async def request(file: tuple[str, Any]) -> None:
            await self.files._pipe_file(f"{self.root}/{file[0]}", bytes(file[1]))

        for stage in stages:
            if self.files.async_impl:  # an object store: no folders, and each upload is atomic
                self._together(request, stage)
                continue
            for key, data in stage:
                self._make_folder(key)
                self.files.pipe_file(f"{self.root}/{PARTIAL}", bytes(data))
                self.files.mv(f"{self.root}/{PARTIAL}", f"{self.root}/{key}")

    def _make_folder(self, key: str) -> None:
        self.files.makedirs(f"{self.root}/{key}".rpartition("/")[0], exist_ok=True)

    def remove(self, keys: Sequence[str]) -> None:
        async def request(key: str) -> None:
            with suppress(FileNotFoundError):
                await self.files._rm_file(f"{self.root}/{key}")

        if self.files.async_impl:
            self._together(request, keys)
            return
        for key in keys:
            with suppress(FileNotFoundError):
                self.files.rm_file(f"{self.root}/{key}")

    def remove_folder(self, folder: str) -> None:
        path = f"{self.root}/{folder}".rstrip("/")
        if self.files.async_impl:
            super().remove_folder(folder)
        elif self.files.exists(path):
            self.files.rm(path, recursive=True)

    def link(self, source: Medium, keys: Sequence[tuple[str, str]]) -> None:
        async def request(pair: tuple[str, str]) -> None:
            await self.files._cp_file(f"{source.root}/{pair[0]}", f"{self.root}/{pair[1]}")

        if self.files.async_impl:
            self._together(request, keys)
            return
        for old, new in keys:
            self._make_folder(new)
            self.files.cp_file(f"{source.root}/{old}", f"{self.root}/{new}")
