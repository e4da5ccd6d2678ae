namespace PmuEdge.EndToEnd.Tests.Deployment;

/// <summary>The flashing script's partition work, on small disks laid out as the stock images are.</summary>
public sealed class DiskLayoutTests : IDisposable
{
    private const string RaspberryPiOs = """
        printf '%s\n' 'label: dos' 'start=8192, size=8192, type=c' 'start=16384, size=16384, type=83' | sfdisk -q stock.img
        """;

    private const string DebianGpt = """
        printf '%s\n' 'label: gpt' 'stock.img15: start=8192, size=8192, type=U' 'stock.img1: start=16384, size=16384, type=L' |
          sfdisk -q stock.img
        """;

    // The firmware of a Raspberry Pi 3 reads only an MBR, so Debian's image carries both tables.
    private const string DebianHybrid = DebianGpt + "\n" + """
        printf '%s\n' 'label: dos' 'stock.img2: start=1, size=8191, type=ee' 'stock.img1: start=8192, size=8192, type=c' |
          sfdisk -q --label-nested dos stock.img
        """;

    private readonly TempFolder _folder = new();

    [Theory]
    [InlineData(RaspberryPiOs, 2, true)]
    [InlineData(DebianGpt, 1, false)]
    [InlineData(DebianHybrid, 1, true)]
    public void The_state_partition_leaves_the_root_whole_last_and_under_its_own_number(string table, int root, bool bootsFromMbr)
    {
        MakeStockImage(table);

        Deploy.Succeeded(Run("copy_image stock.img new.img; find_partitions new.img; add_state_partition new.img 4"));

        string found = Read("find_partitions new.img; echo $root_number $root_start $root_sectors $boot_start $last_start");
        Assert.Equal($"{root} 24576 16384 8192 24576", found);
        Assert.Contains("16384 8192", Read("partx -rgo START,SECTORS new.img").Split('\n'));
        Assert.Equal(
            Read($"sfdisk --disk-id stock.img; partx -gn {root} -o UUID stock.img"),
            Read($"sfdisk --disk-id new.img; partx -gn {root} -o UUID new.img"));
        Assert.Equal("", Read("cmp -i $((16384 * 512)):$((24576 * 512)) -n $((16384 * 512)) stock.img new.img"));
        Assert.Equal(bootsFromMbr ? "0c" : "ee", Read("od -An -tx1 -j450 -N1 new.img"));
        Assert.Contains("No errors detected", Read("sfdisk --verify new.img"));
    }

    [Theory]
    [InlineData("xz -0 < stock.img")]
    [InlineData("gzip -1 < stock.img")]
    [InlineData("cp stock.img disk.raw; tar -cS disk.raw | xz -0; rm disk.raw")]
    public void A_stock_image_is_taken_as_it_is_downloaded(string pack)
    {
        MakeStockImage(RaspberryPiOs);

        Assert.Equal("", Read($"({pack}) > download; copy_image download new.img; cmp stock.img new.img"));
    }

    [Theory]
    [InlineData("head -c 10M stock.img", "cut short")]
    [InlineData("xz -0 < stock.img > whole; head -c 500 whole", "damaged")]
    [InlineData("echo '<html>Not found</html>'", "FAT boot partition and an ext4 root")]
    [InlineData(@"printf 'QFI\373'", "qemu-img convert")]
    public void A_file_that_is_no_whole_image_is_refused_with_the_cause(string make, string cause)
    {
        MakeStockImage(RaspberryPiOs);

        ChildProcess refusal = Run($"({make}) > download; copy_image download new.img; find_partitions new.img");

        Assert.Equal(2, refusal.ExitCode);
        Assert.Contains(cause, refusal.Errors);
    }

    public void Dispose() => _folder.Dispose();

    private void MakeStockImage(string table)
    {
        Needs.Program("sfdisk", "fdisk");
        Needs.Program("mkfs.vfat", "dosfstools");
        Needs.Program("mke2fs", "e2fsprogs");
        Needs.Program("xz", "xz-utils");
        Read($"""
            truncate -s 17M stock.img
            {table}
            mkfs.vfat --offset 8192 stock.img 4096
            mke2fs -qF -t ext4 -E offset=$((16384 * 512)) stock.img 8M
            """);
    }

    private string Read(string script) => Deploy.Succeeded(Run(script)).Trim();

    private ChildProcess Run(string script) =>
        Deploy.Bash(_folder.Path, $". \"$1/host.sh\"; . \"$1/disk.sh\"\n{script}", Deploy.File("image"));
}
