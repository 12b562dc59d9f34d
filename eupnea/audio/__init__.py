"""Any file, array or stream to blocks of mono samples."""
