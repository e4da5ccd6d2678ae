using System.Numerics;
using System.Runtime.CompilerServices;

namespace PmuEdge.Analytics;

/// <summary>The latest items, up to a fixed number. Index 0 is the oldest.</summary>
internal sealed class Ring<T>(int capacity)
    where T : struct
{
    private readonly T[] _items = new T[BitOperations.RoundUpToPowerOf2((uint)capacity)];
    private int _next;

    public int Count { get; private set; }

    public bool IsFull => Count == capacity;

    public ref T this[int index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref _items[(_next - Count + index) & (_items.Length - 1)];
    }

    /// <summary>The item <paramref name="age"/> places before the newest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref T Back(int age) => ref _items[(_next - 1 - age) & (_items.Length - 1)];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(in T item)
    {
        _items[_next] = item;
        _next = (_next + 1) & (_items.Length - 1);
        Count = Math.Min(Count + 1, capacity);
    }

    public void RemoveNewest()
    {
        _next = (_next - 1) & (_items.Length - 1);
        Count--;
    }

    public void KeepNewest(int count) => Count = Math.Min(Count, count);
}
