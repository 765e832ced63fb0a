package whofs.backing;

import java.util.List;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;

/**
 * Reads a directory a batch at a time, so that its size costs no memory. The kernel takes only part
 * of a batch and asks for the rest again, which is then served from here. Seeking back instead
 * would skip entries wherever an offset is a position that deletions shift, as on ramfs and older
 * tmpfs.
 */
final class DirectoryCursor {
  private final Fd directory;
  private List<Directories.Entry> batch = List.of();
  private long batchOffset;

  /** Where the real descriptor stands. */
  private long endOffset;

  DirectoryCursor(Fd directory) {
    this.directory = directory;
  }

  List<Directories.Entry> entriesFrom(long offset, int bytes) throws ErrnoException {
    if (offset != 0 && offset != endOffset) {
      for (int i = 0; i < batch.size(); i++) {
        if (offset == (i == 0 ? batchOffset : batch.get(i - 1).next())) {
          return batch.subList(i, batch.size());
        }
      }
    }
    if (offset == 0 || offset != endOffset) {
      Io.seek(directory, offset, Io.SEEK_SET);
    }
    batchOffset = offset;
    endOffset = offset;
    batch = List.of();
    batch = Directories.readBatch(directory, bytes);
    if (!batch.isEmpty()) {
      endOffset = batch.get(batch.size() - 1).next();
    }
    return batch;
  }
}
