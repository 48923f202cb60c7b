"""One reader for every table that Kvart takes in: files, uploads, pasted cells and fields."""
