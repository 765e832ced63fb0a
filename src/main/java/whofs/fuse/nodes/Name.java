package whofs.fuse.nodes;

/**
 * One name of a node. It follows renames, and once removed it still tells where it was. {@link
 * NodeTable} guards its fields.
 */
final class Name {
  final Node node;
  Node directory;
  String text;
  boolean removed;

  /** How many handles were opened by this name. */
  int opens;

  Name(Node node, Node directory, String text) {
    this.node = node;
    this.directory = directory;
    this.text = text;
  }

  NameChanges.Place place() {
    return new NameChanges.Place(directory, text);
  }
}
