import { SmallSet } from '../../lib/context/runtime/small-set.js'

test('a SmallSet agrees with a Set, order included, after every sequence of five changes to three members', () => {
  const members = [{ id: 0 }, { id: 1 }, { id: 2 }]
  for (let sequence = 0; sequence < 6 ** 5; sequence++) {
    const [small, plain] = [new SmallSet(), new Set()]
    for (const digit of sequence.toString(6).padStart(5, '0')) {
      const member = members[Number(digit) % 3]!
      if (Number(digit) < 3) [small, plain].forEach((set) => set.add(member))
      else if (small.delete(member) !== plain.delete(member)) throw new Error(`delete differs in ${sequence}`)
    }
    const held = members.map((member) => plain.has(member))
    expect([
      small.toArray(),
      small.isEmpty,
      members.map((member) => small.has(member)),
      members.map((member) => small.some((other) => other === member)),
    ]).toEqual([[...plain], plain.size === 0, held, held])
  }
})
