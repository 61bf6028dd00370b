"""A folder on S3, with one request for each file and conditional writes for workers."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import fsspec.config

from sweep.cube.media.base import Fence, File, Medium, Stages
from sweep.cube.media.remote import AT_ONCE, Remote

TRIES = 4
_CONFLICTS = ("PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey")


class S3(Remote):
    def __init__(self, url: str) -> None:
        own = fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
        # With any other `max_concurrency`, s3fs asks for a file's size before each download.
        super().__init__(
            url, max_concurrency=1, config_kwargs={"max_pool_connections": AT_ONCE, **own}
        )
        self._bucket, _, self._path = self.root.partition("/")

    def _call(self, method: str, key: str, **fields: Any) -> Any:
        path = f"{self._path}/{key}"
        return self.files._call_s3(method, Bucket=self._bucket, Key=path, **fields)

    def _pages(self, folder: str, **fields: Any) -> Iterator[dict[str, Any]]:
        """A page that fails raises: a listing is whole, or there is none."""
        fields |= {"Bucket": self._bucket, "Prefix": f"{self._path}/{folder}"}
        while True:
            yield (page := self.files.call_s3("list_objects_v2", **fields))
            if not page.get("IsTruncated"):
                return
            fields["ContinuationToken"] = page["NextContinuationToken"]

    def _listing(self, folder: str) -> dict[str, int]:
        found = (entry for page in self._pages(folder) for entry in page.get("Contents", ()))
        return {entry["Key"][len(self._path) + 1 :]: entry["Size"] for entry in found}

    def exists(self) -> bool:
        with suppress(FileNotFoundError):
            if next(self._pages("", MaxKeys=1)).get("Contents"):
                return True
            return bool(self.files.call_s3("head_object", Bucket=self._bucket, Key=self._path))
        return False

    def sizes(self) -> dict[str, int]:
        return self._listing("")

    def write(self, stages: Stages, durable: bool, fence: Fence | None) -> None:
        if fence is None:
            return super().write(stages, durable, fence)
        for at, stage in enumerate(stages):
            # Conditions cannot tell the pending status of one cube from that of the next.
            if at and at == len(stages) - 1:
                fence.check()
            self._write_fenced(stage, fence)

    def _write_fenced(self, files: Sequence[File], fence: Fence) -> None:
        """Versions are looked up before the fence is checked. So whatever a later owner writes
        differs from them, and a request of ours that arrives after it is refused.
        """

        async def look_up(key: str) -> None:
            try:
                fence.seen[key] = (await self._call("head_object", key))["ETag"]
            except FileNotFoundError:
                del fence.seen[key]

        async def put(file: File) -> bool:
            key, seen = file[0], fence.seen.get(file[0])
            condition = {"IfMatch": seen} if seen else {"IfNoneMatch": "*"}
            try:
                answer = await self._call("put_object", key, Body=bytes(file[1]), **condition)
            except OSError as error:
                if not _is_conflict(error):
                    raise
                answer = {}
            fence.seen[key] = answer.get("ETag")
            return bool(answer)

        for _ in range(TRIES):
            if unknown := [key for key, version in fence.seen.items() if version is None]:
                self._together(look_up, unknown)
                fence.check()
            written = self._together(put, files)
            if not (files := [f for f, done in zip(files, written, strict=True) if not done]):
                return
        raise OSError(f"something else keeps changing {files[0][0]}")

    def can_fence(self, key: str) -> bool:
        """Some servers that speak S3 refuse conditions, and some ignore them."""
        (data,) = self.read([key])

        async def is_refused(condition: dict[str, str]) -> bool:
            try:
                await self._call("put_object", key, Body=data, **condition)
            except Exception as error:
                return _is_conflict(error)
            return False

        return all(self._together(is_refused, [{"IfNoneMatch": "*"}, {"IfMatch": '"0"'}]))

    def remove(self, keys: Sequence[str]) -> None:
        """S3 reports a refused delete inside a reply that succeeds."""

        async def request(paths: list[str]) -> list[dict[str, str]]:
            doomed = {"Objects": [{"Key": path} for path in paths], "Quiet": True}
            answer = await self.files._call_s3("delete_objects", Bucket=self._bucket, Delete=doomed)
            return answer.get("Errors", [])

        paths = [f"{self._path}/{key}" for key in keys]
        for attempt in range(TRIES):
            time.sleep(0.05 * attempt**2)
            parts = [paths[at : at + 1000] for at in range(0, len(paths), 1000)]
            refused = [error for part in self._together(request, parts) for error in part]
            if not (paths := [error["Key"] for error in refused]):
                return
        raise OSError(f"{paths[0]} cannot be deleted ({refused[0].get('Code')})")

    def remove_folder(self, folder: str) -> None:
        self.remove(list(self._listing(f"{folder}/" if folder else "")))

    def link(self, source: Medium, keys: Sequence[tuple[str, str]]) -> None:
        async def request(pair: tuple[str, str]) -> None:
            await self._call("copy_object", pair[1], CopySource=f"{source.root}/{pair[0]}")

        self._together(request, keys)


def _is_conflict(error: BaseException) -> bool:
    answer = getattr(error.__cause__, "response", None) or {}
    return answer.get("Error", {}).get("Code") in _CONFLICTS
