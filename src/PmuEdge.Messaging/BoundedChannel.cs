using System.Buffers;
using System.Net;
using System.Security.Cryptography.X509Certificates;
using MQTTnet.Channel;

namespace PmuEdge.Messaging;

/// <summary>
/// Reads past any packet over a limit. MQTTnet allocates whatever a header announces, up to 256 MB, and under MQTT 3.1.1 a broker cannot
/// be told to hold such a packet back.
/// </summary>
/// <param name="skipped">Told of each such message that is not a retained one.</param>
internal sealed class BoundedChannel(IMqttChannel inner, int maxBodyBytes, Action? skipped) : IMqttChannel
{
    private readonly byte[] _header = new byte[5];
    private int _headerLength, _headerGiven, _bodyLeft;

    public EndPoint RemoteEndPoint => inner.RemoteEndPoint;

    public EndPoint LocalEndPoint => inner.LocalEndPoint;

    public bool IsSecureConnection => inner.IsSecureConnection;

    public X509Certificate2 ClientCertificate => inner.ClientCertificate;

    public Task ConnectAsync(CancellationToken cancellationToken) => inner.ConnectAsync(cancellationToken);

    public Task DisconnectAsync(CancellationToken cancellationToken) => inner.DisconnectAsync(cancellationToken);

    public Task WriteAsync(ReadOnlySequence<byte> buffer, bool isEndOfPacket, CancellationToken cancellationToken) =>
        inner.WriteAsync(buffer, isEndOfPacket, cancellationToken);

    public async Task<int> ReadAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken)
    {
        if (_headerGiven == _headerLength && _bodyLeft == 0 && !await FindPacketAsync(cancellationToken))
        {
            return 0;
        }

        if (_headerGiven < _headerLength)
        {
            buffer[offset] = _header[_headerGiven++];
            return 1;
        }

        int read = await inner.ReadAsync(buffer, offset, Math.Min(count, _bodyLeft), cancellationToken);
        _bodyLeft -= read;
        return read;
    }

    public void Dispose() => inner.Dispose();

    /// <summary>False at the end of the stream, or at what is no MQTT.</summary>
    private async Task<bool> FindPacketAsync(CancellationToken token)
    {
        const int Publish = 3, Retain = 1;
        while (true)
        {
            // After the type come up to four bytes of the length, seven bits each, the lowest first.
            for (_headerLength = _headerGiven = 0; _headerLength < 2 || _header[_headerLength - 1] >= 0x80; _headerLength++)
            {
                if (_headerLength == _header.Length || await inner.ReadAsync(_header, _headerLength, 1, token) == 0)
                {
                    return false;
                }

                _bodyLeft |= _headerLength == 0 ? 0 : (_header[_headerLength] & 0x7F) << (7 * (_headerLength - 1));
            }

            if (_bodyLeft <= maxBodyBytes || _header[0] >> 4 != Publish)
            {
                return _bodyLeft <= maxBodyBytes;
            }

            for (byte[] waste = new byte[4096]; _bodyLeft > 0;)
            {
                int read = await inner.ReadAsync(waste, 0, Math.Min(waste.Length, _bodyLeft), token);
                if (read == 0)
                {
                    return false;
                }

                _bodyLeft -= read;
            }

            if ((_header[0] & Retain) == 0)
            {
                skipped?.Invoke();
            }
        }
    }
}
