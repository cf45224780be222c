/**
 * A set that keeps its order, for one that mostly has a single member, as the tasks of a request's scope do. Making
 * `Set`s and hashing objects takes about a tenth of a request's CPU, so a lone member is held without one.
 */
export class SmallSet<Member extends object> {
  /** Older than all of `#others`. */
  #first: Member | undefined
  #others: Set<Member> | undefined

  get isEmpty(): boolean {
    return this.#first === undefined && !this.#others?.size
  }

  has(member: Member): boolean {
    return member === this.#first || this.#others?.has(member) === true
  }

  add(member: Member): void {
    if (this.isEmpty) this.#first = member
    else if (member !== this.#first) (this.#others ??= new Set()).add(member)
  }

  delete(member: Member): boolean {
    if (member !== this.#first) return this.#others?.delete(member) === true
    this.#first = undefined
    return true
  }

  some(test: (member: Member) => boolean): boolean {
    if (this.#first !== undefined && test(this.#first)) return true
    if (this.#others !== undefined) for (const member of this.#others) if (test(member)) return true
    return false
  }

  toArray(): Member[] {
    return [...(this.#first ? [this.#first] : []), ...(this.#others ?? [])]
  }
}
