/** What one relay knows of the projects' configurations. Projects are numbered from 0. */
export class VirtualRelay {
  private readonly pending: Set<number> = new Set();
  /** When each expires, the soonest first. */
  private readonly cached: Map<number, number> = new Map();

  constructor(
    private readonly projectCount: number,
    private readonly validityMs: number,
  ) {}

  /**
   * Up to `size` projects to ask for: pending ones, then those from `start` on that are not cached. If that makes fewer
   * than `least`, those nearest to expiry are asked for early, so that the load stays what was asked for.
   */
  batch(size: number, least: number, start: number, nowMs: number): number[] {
    for (const [project, expiryMs] of this.cached) {
      if (expiryMs > nowMs) break;
      this.cached.delete(project);
    }
    const batch = new Set<number>();
    const fill = (projects: Iterable<number>, upTo: number): void => {
      for (const project of projects) {
        if (batch.size >= upTo) return;
        batch.add(project);
      }
    };
    fill(this.pending, size);
    const available = Math.min(size, this.projectCount - this.cached.size);
    for (let step = 0; batch.size < available; step++) {
      const project = (start + step) % this.projectCount;
      if (!this.cached.has(project)) batch.add(project);
    }
    fill(this.cached.keys(), least);
    return [...batch];
  }

  resolve(project: number, nowMs: number): void {
    this.pending.delete(project);
    this.cached.delete(project);
    this.cached.set(project, nowMs + this.validityMs);
  }

  postpone(project: number): void {
    this.cached.delete(project);
    this.pending.add(project);
  }
}
