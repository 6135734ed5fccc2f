<?xml version="1.0" encoding="UTF-8"?>
<!-- Answers a MESSAGE, or takes part in a call, that the server starts while sipp-radio.xml runs. -->
<scenario name="incoming">
  <Global variables="released"/>

  <recv request="MESSAGE" optional="true" next="message">
    <action>
      <ereg regexp="alert-ind-rcvd" search_in="body" assign_to="receipt"/>
      <log message="MESSAGE with [$receipt]"/>
    </action>
  </recv>
  <recv request="INVITE">
    <action>
      <ereg regexp="mcptt-calling-user-id[^/]*(sip:[-a-z0-9@.]+)" search_in="body" check_it="true" assign_to="match,caller"/>
      <log message="invited by [$caller]"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=sipp
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:sipp@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 1 IN IP4 [local_ip]
      s=-
      c=IN IP4 [local_ip]
      t=0 0
      m=audio [audio_port] RTP/AVP 96
      a=rtpmap:96 AMR-WB/16000
      m=application [floor_port] udp MCPTT
  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  <send><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
  ]]></send>
  <nop next="end">
    <action>
      <assignstr assign_to="released" value="yes"/>
    </action>
  </nop>

  <label id="message"/>
  <send><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=sipp
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
  ]]></send>
  <label id="end"/>
  <Reference variables="match"/>
</scenario>
