package whofs.it.fuse;

/** Where a check runs. Its run on the plain directory proves it. */
enum Side {
  PLAIN,
  MOUNTED
}
