package whofs.benchmark;

import java.util.ArrayList;
import java.util.List;

/** Repeated measurements of one quantity. */
final class Series {
  private final List<Double> sorted = new ArrayList<>();

  void add(double value) {
    sorted.add(value);
    sorted.sort(null);
  }

  Series dividedBy(double unit) {
    Series scaled = new Series();
    sorted.forEach(value -> scaled.add(value / unit));
    return scaled;
  }

  double median() {
    return quantile(0.5);
  }

  /** The median, and half the interquartile range as a share of it. */
  @Override
  public String toString() {
    long spread = Math.round(50 * (quantile(0.75) - quantile(0.25)) / median());
    return Table.number(median()) + " ±" + spread + "%";
  }

  private double quantile(double share) {
    double position = share * (sorted.size() - 1);
    double below = sorted.get((int) position);
    return below + (position % 1) * (sorted.get((int) Math.ceil(position)) - below);
  }
}
