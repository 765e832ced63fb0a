package whofs.fuse.bridge;

/** What a parameter of one of libfuse's callbacks means. */
enum Parameter {
  PATH,
  NEW_PATH,
  TARGET,
  ATTRIBUTE,
  BUFFER,
  SIZE,
  OFFSET,
  MODE,
  DEVICE,
  UID,
  GID,
  FLAGS,
  COMMAND,
  ARGUMENT,
  FILE_INFO,
  FILLER
}
