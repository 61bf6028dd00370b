"""Where a cube's files lie: a disk, a zip file, S3, or another file system of fsspec's."""
