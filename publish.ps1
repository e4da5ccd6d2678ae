<#
.SYNOPSIS
Compiles the programs to native code and packs them, under artifacts/.

.DESCRIPTION
With no arguments it makes all three programs for both runtimes: executables, Debian packages, tarballs, symbols and
checksums. It runs on Debian or Ubuntu (WSL too). docs/building.md lists what it writes.

.PARAMETER Runtime
linux-x64, linux-arm64, or both with a comma between.

.PARAMETER Program
gateway, lab, central, or several with commas between.

.EXAMPLE
dotnet tool restore; dotnet pwsh publish.ps1 -Runtime linux-arm64 -Program gateway
#>
[CmdletBinding()]
param(
    [string[]] $Runtime = @('linux-x64', 'linux-arm64'),
    [string[]] $Program = @('gateway', 'lab', 'central')
)

Set-StrictMode -Version Latest
$ErrorActionPreference = 'Stop'

$Runtimes = [ordered]@{
    'linux-x64'   = @{ Debian = 'amd64'; Triple = 'x86_64-linux-gnu' }
    'linux-arm64' = @{ Debian = 'arm64'; Triple = 'aarch64-linux-gnu' }
}
$Programs = [ordered]@{
    gateway = @{ Project = 'PmuEdge.Gateway'; Name = 'pmuedge'; Folder = ''; Debian = $true }
    lab     = @{ Project = 'PmuEdge.Lab'; Name = 'pmuedge-lab'; Folder = 'lab'; Debian = $false }
    central = @{ Project = 'PmuEdge.Central'; Name = 'pmuedge-central'; Folder = 'central'; Debian = $true }
}
$Artifacts = Join-Path $PSScriptRoot 'artifacts'
# Apart from the projects' own obj folders, so that publishing does not disturb a build or a test run.
$Scratch = Join-Path $PSScriptRoot 'obj/publish'
$Version = (Select-Xml -LiteralPath "$PSScriptRoot/Directory.Build.props" -XPath '//Version').Node.InnerText
$OldestSupportedGlibc = [version] '2.36' # Debian 12
$Pi5PageBytes = 0x4000

function Stop-Publishing([string] $Message, [int] $ExitCode = 1) {
    [Console]::Error.WriteLine("publish.ps1: $Message")
    exit $ExitCode
}

function Invoke-Tool([string] $Tool, [string[]] $Arguments) {
    & $Tool @Arguments
    if ($LASTEXITCODE -ne 0) { Stop-Publishing "$Tool $Arguments failed with exit code $LASTEXITCODE" }
}

# From a shell, "a,b" arrives as one string.
function Select-Choices([string] $Option, [string[]] $Given, [string[]] $Known) {
    $names = $Given -split ',' | ForEach-Object Trim
    foreach ($name in $names) {
        if ($name -notin $Known) { Stop-Publishing "-$Option '$name' is not one of: $($Known -join ', ')" 2 }
    }
    $Known | Where-Object { $_ -in $names }
}

function Assert-Tools {
    if (-not $IsLinux) { Stop-Publishing 'native Linux programs can only be linked on Linux. On Windows: wsl --install -d Debian' 2 }
    $needed = [ordered]@{
        'clang' = 'clang'; 'ld.lld' = 'lld'; 'llvm-objcopy' = 'llvm'; 'llvm-readelf' = 'llvm'; 'llvm-strip' = 'llvm'
        'dpkg-deb' = 'dpkg'; 'tar' = 'tar'; 'gzip' = 'gzip'
    }
    $native = 'linux-' + [Runtime.InteropServices.RuntimeInformation]::OSArchitecture.ToString().ToLowerInvariant()
    foreach ($rid in $Runtime | Where-Object { $_ -ne $native }) {
        $target = $Runtimes[$rid]
        $needed["$($target.Triple)-gcc"] = "gcc-$($target.Triple -replace '_', '-')"
        $needed["/usr/$($target.Triple)/lib/crt1.o"] = "libc6-dev-$($target.Debian)-cross"
    }
    $missing = @($needed.Keys | Where-Object { -not ($_.StartsWith('/') ? (Test-Path $_) : (Get-Command $_ -ErrorAction Ignore)) })
    if ($missing) {
        $packages = $missing | ForEach-Object { $needed[$_] } | Select-Object -Unique
        Stop-Publishing "missing $($missing -join ', '). Install with: sudo apt-get install $packages" 2
    }
}

# The newest glibc symbol in a file is the oldest glibc that can load it.
function Get-GlibcFloor([string[]] $Files) {
    $symbols = Invoke-Tool llvm-readelf (@('--version-info') + $Files)
    [regex]::Matches("$symbols", 'GLIBC_([\d.]+)') | ForEach-Object { [version] $_.Groups[1].Value } | Sort-Object -Bottom 1
}

function Assert-Loadable([string] $File, [string] $Rid) {
    $floor = Get-GlibcFloor $File
    if ($floor -gt $OldestSupportedGlibc) {
        Write-Warning "$File needs glibc $floor, so it will not run on Debian 12. To serve that too, publish on Debian 12."
    }
    if ($Rid -ne 'linux-arm64') { return }
    foreach ($segment in (Invoke-Tool llvm-readelf '--program-headers', $File) -match '^\s*LOAD ') {
        $alignment = [Convert]::ToInt64((-split $segment)[-1], 16)
        if ($alignment -lt $Pi5PageBytes) { Stop-Publishing "$File is aligned to $alignment bytes; a Raspberry Pi 5 needs $Pi5PageBytes" }
    }
}

# Returns the files that make up the program: its executable and the native libraries that it loads.
function Publish-Program([hashtable] $App, [string] $Rid) {
    $output = "$Scratch/out/$Rid/$($App.Name)"
    Remove-Item -LiteralPath $output -Recurse -ErrorAction Ignore
    Invoke-Tool dotnet @(
        'publish', "$PSScriptRoot/src/$($App.Project)", '--runtime', $Rid, '--output', $output, '--artifacts-path', $Scratch
        '--nologo', '--verbosity', 'quiet', '-p:PublishAot=true', '-p:LinkerFlavor=lld', '-p:ObjCopyName=llvm-objcopy'
        # The build runs the analyzers, and the native compiler gives its own trim and AOT warnings.
        '-p:RunAnalyzers=false'
    ) | Out-Host

    $folder = (New-Item -ItemType Directory -Force (Join-Path $Artifacts $Rid $App.Folder)).FullName
    $symbols = (New-Item -ItemType Directory -Force "$Artifacts/$Rid/symbols").FullName
    Copy-Item -LiteralPath "$output/$($App.Name).dbg" $symbols
    foreach ($file in Get-ChildItem -LiteralPath $output -File | Where-Object { $_.Name -eq $App.Name -or $_.Extension -eq '.so' }) {
        Assert-Loadable $file.FullName $Rid
        $copy = Join-Path $folder $file.Name
        Invoke-Tool install '--mode', ($file.Name -eq $App.Name ? '755' : '644'), $file.FullName, $copy
        $copy
    }
}

function Invoke-Packer([string] $Script, [string[]] $Arguments) {
    Invoke-Tool bash (@("$PSScriptRoot/deploy-arm/package/$Script") + $Arguments)
}

function Write-Checksums {
    Get-ChildItem -LiteralPath $Artifacts -File | Where-Object Name -Match '\.(deb|tar\.gz)$' |
        ForEach-Object { "$((Get-FileHash -LiteralPath $_.FullName).Hash.ToLowerInvariant())  $($_.Name)" } |
        Set-Content -LiteralPath "$Artifacts/SHA256SUMS"
}

$Runtime = Select-Choices Runtime $Runtime $Runtimes.Keys
$Program = Select-Choices Program $Program $Programs.Keys
Assert-Tools

foreach ($rid in $Runtime) {
    foreach ($app in $Program | ForEach-Object { $Programs[$_] }) {
        Write-Host "Publishing $($app.Name) $Version for $rid"
        $files = @(Publish-Program $app $rid)
        Invoke-Packer tarball (@($app.Name, $Version, $rid, $Artifacts) + $files)
        if ($app.Debian) {
            $architecture = $Runtimes[$rid].Debian
            # Packages of earlier versions go, so that a wildcard names this one alone.
            Get-ChildItem -LiteralPath $Artifacts -Filter "$($app.Name)_*_$architecture.deb" | Remove-Item
            Invoke-Packer build (@($app.Name, $Version, $architecture, (Get-GlibcFloor $files), $Artifacts) + $files)
        }
    }
}
Write-Checksums
Get-ChildItem -LiteralPath $Artifacts -File | ForEach-Object { Write-Host ('{0,9:N0} KB  artifacts/{1}' -f ($_.Length / 1KB), $_.Name) }
